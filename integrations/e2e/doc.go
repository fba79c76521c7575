// Package e2e tests the postern command as its users meet it: as a process,
// behind the shipped files in the real proxies, with real servers around it.
//
// Each test starts servers of its own, so tests run in parallel. The subtests of
// one test share its servers, and run in order.
//
// Helpers such as a deployment, an instance, a front or a tab report to the test
// that made them. A subtest that uses one of its parent's must first take a copy,
// or it would print PASS while its parent fails:
//
//	t.Run("a case", func(t *testing.T) {
//		postern := postern.in(t)
//		postern.ask("bob", wiki, "/").is(200)
//	})
package e2e
