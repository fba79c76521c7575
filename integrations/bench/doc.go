// Package bench measures Postern beside its baselines; "make bench" runs it.
//
// Every figure is a ratio within one run. Contenders take turns in rounds, with
// the server on one core and wrk on the other, and the median ratio is reported.
package bench
