package doctor

import (
	"context"

	"github.com/postern/postern/pkg/internal/directory"
)

// states checks that one server lets the service account see which accounts are unusable.
func (e *examination) states(ctx context.Context, url string) {
	survey, err := e.surveyStates(ctx, url)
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

func (e *examination) surveyStates(ctx context.Context, url string) (directory.StateSurvey, error) {
	alone := e.settings.LDAP
	alone.URLs = []string{url}

	server, err := directory.New(alone)
	if err != nil {
		return directory.StateSurvey{}, err
	}
	defer server.Close()

	return server.SurveyStates(ctx)
}
