// Package e2e tests the postern command as its users meet it: as a process,
// behind the shipped files in the real proxies, with real servers around it.
package e2e
