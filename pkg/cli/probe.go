package cli

import (
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/probe"
)

func (o *options) probeCommand() *cobra.Command {
	var connect, caFile string
	cmd := o.printsData(&cobra.Command{
		Use:   "probe URL",
		Short: "Check through the real proxy that a site is guarded; exit 1 if not",
		Long: "Sends up to 250 anonymous GET and HEAD requests to the URL's host, and compares the answers with the\n" +
			"policy's. Run it with the server's config file.",
		Example: "  postern probe https://wiki.example.org/\n  postern probe --connect 127.0.0.1:443 https://wiki.example.org/",
		Args:    arguments(1, 1),
		RunE: o.inspect(func(cmd *cobra.Command, s *services, args []string) error {
			roots, err := readCAFile(caFile)
			if err != nil {
				return err
			}

			current, err := s.db.Load(cmd.Context())
			if err != nil {
				return err
			}

			result, err := probe.Run(cmd.Context(), probe.Options{
				URL:                args[0],
				Connect:            connect,
				RootCAs:            roots,
				Policy:             current,
				LoadBalancers:      o.loaded.Proxies.LoadBalancers,
				HasPublicURL:       o.loaded.PublicURL != nil,
				AllowForgedHeaders: o.loaded.AllowForgedHeaders,
			})
			if err != nil {
				return err
			}

			if err := o.print(cmd, result, func(w io.Writer) { printProbe(w, result) }); err != nil {
				return err
			}
			if !result.Guarded {
				return errors.New("some checks failed")
			}
			return nil
		}),
	})
	cmd.Flags().StringVar(&connect, "connect", "", "connect to `HOST:PORT` in place of the URL's host")
	cmd.Flags().StringVar(&caFile, "ca-file", "", "trust the certificates in this PEM `file` in place of the system's")
	return cmd
}

// readCAFile returns nil, which means the system's roots, if no file is named.
func readCAFile(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}

	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("--ca-file: %w", err)
	}

	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("--ca-file: %s holds no certificate in PEM form", path)
	}
	return roots, nil
}

func printProbe(w io.Writer, result *probe.Result) {
	fmt.Fprintf(w, "Sent %d requests for the application %s at %s\n\n",
		result.Requests, printable(result.Application), result.URL)
	for _, finding := range result.Findings {
		printProbeFinding(w, finding)
	}

	fmt.Fprintln(w, "\nA probe cannot see:")
	for _, text := range result.Unseen {
		fmt.Fprintf(w, "  %s\n", printable(text))
	}
}

func printProbeFinding(w io.Writer, finding probe.Finding) {
	line := func(label, text string) { fmt.Fprintf(w, "%-8s %-10s %s\n", "", label, printable(text)) }
	fmt.Fprintf(w, "%-8s %-10s %s\n", finding.Result, finding.Subject, printable(finding.Detail))

	const few = 5
	for _, text := range finding.Evidence[:min(len(finding.Evidence), few)] {
		line("", "  "+text)
	}
	if more := len(finding.Evidence) - few; more > 0 {
		line("", fmt.Sprintf("  and %d more, which --json lists", more))
	}

	label := "cause:"
	for _, cause := range finding.Causes {
		line(label, cause.Text)
		line("cure:", cause.Cure)
		label = "or:"
	}
}
