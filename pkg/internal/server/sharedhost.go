package server

import "github.com/postern/postern/pkg/internal/policy"

// WarnOfSharedHost makes the server log a warning if an application is on
// public_url's host: now, and whenever a later policy changes which ones are.
// Call it before Serve.
func (s *Server) WarnOfSharedHost() {
	var last string

	s.follower.Watch(func(current *policy.Policy) {
		warning := s.config.SharedHostWarning(current)
		if warning != "" && warning != last {
			s.log.Warn(warning)
		}

		last = warning
	})
}
