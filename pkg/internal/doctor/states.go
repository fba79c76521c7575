package doctor

import (
	"context"

	"github.com/postern/postern/pkg/internal/directory"
)

// states checks that one server lets the service account see which accounts are unusable.
func (e *examination) states(ctx context.Context, server *directory.Directory, url string) {
	survey, err := server.SurveyStates(ctx)
	if err != nil {
		e.find("accounts", Failed, "%v", err)
		return
	}

	if survey.Unreadable != nil {
		e.find("accounts", Failed, "%s: tokens, cookies and tickets get 503, because %v", url, survey.Unreadable)
	}
	for _, warning := range survey.Warnings {
		e.find("accounts", Warning, "%s: %s", url, warning)
	}
}
