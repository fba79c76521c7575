package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/server"
)

func (o *options) healthCommand() *cobra.Command {
	return o.printsData(&cobra.Command{
		Use:   "health",
		Short: "Ask the running server whether it is ready; exit 1 if not",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			settings, err := o.settings()
			if err != nil {
				return err
			}

			report, err := fetchReport(cmd.Context(), settings.Listen)
			if err != nil {
				return fmt.Errorf("%w; start postern serve, or check the listen setting", err)
			}

			if err := o.print(cmd, report, func(w io.Writer) { printReport(w, report) }); err != nil {
				return err
			}
			if !report.Ready {
				return errors.New("not ready: no policy is loaded")
			}
			return nil
		},
	})
}

func fetchReport(ctx context.Context, listen string) (report server.Report, err error) {
	host, port, _ := net.SplitHostPort(listen) // the config is valid
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.JoinHostPort(host, port)+"/readyz", nil)
	if err != nil {
		return report, err
	}

	// A transport of its own ignores HTTP_PROXY.
	client := &http.Client{Transport: &http.Transport{}, Timeout: 3 * time.Second}
	response, err := client.Do(request)
	if err != nil {
		return report, err
	}
	defer response.Body.Close()

	if json.NewDecoder(response.Body).Decode(&report) != nil || report.Dependencies == nil {
		return report, fmt.Errorf("what answers at %s is not Postern", listen)
	}
	return report, nil
}

func printReport(w io.Writer, report server.Report) {
	if report.Ready {
		printField(w, "ready", fmt.Sprintf("policy revision %d, confirmed %.1fs ago",
			report.Policy.Revision, report.Policy.AgeSeconds))
		for _, defect := range report.Policy.Problems {
			printField(w, "problem", defect)
		}
	}

	for _, name := range slices.Sorted(maps.Keys(report.Dependencies)) {
		dependency := report.Dependencies[name]
		printField(w, name, strings.TrimSuffix(dependency.State+": "+dependency.Error, ": "))
	}
}
