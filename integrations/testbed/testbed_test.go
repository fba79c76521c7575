package testbed

import (
	"net"
	"slices"
	"strconv"
	"testing"
)

func TestEachSkipsAParentOnlyIfAllItsSubtestsSkip(t *testing.T) {
	for _, c := range []struct {
		name        string
		skips       map[string]bool
		wantSkipped bool
	}{
		{name: "none skips", skips: map[string]bool{"a": false, "b": false}},
		{name: "one skips", skips: map[string]bool{"a": true, "b": false}},
		{name: "all skip", skips: map[string]bool{"a": true, "b": true}, wantSkipped: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			var parent *testing.T
			t.Run("parent", func(t *testing.T) {
				parent = t
				Each(t, c.skips, func(t *testing.T, skips bool) {
					if skips {
						t.Skip("as the case asks")
					}
				})
			})

			if parent.Skipped() != c.wantSkipped {
				t.Errorf("the parent was skipped: %t", parent.Skipped())
			}
		})
	}
}

func TestEachGoesInTheOrderOfTheNames(t *testing.T) {
	var order []int
	Each(t, map[string]int{"c": 3, "a": 1, "b": 2}, func(_ *testing.T, n int) { order = append(order, n) })

	if !slices.IsSorted(order) {
		t.Errorf("the order was %v", order)
	}
}

func TestAPortIsFreeUntilSomethingListens(t *testing.T) {
	address := FreeAddress(t)
	listener, err := net.Listen("tcp", address)
	Must(t, err)
	defer listener.Close()

	port, err := strconv.Atoi(Port(address))
	Must(t, err)
	if canBind(port) {
		t.Errorf("%s counts as free while it is listened on", address)
	}
}

func TestEachPostgresStartsEmpty(t *testing.T) {
	Postgres(t).Exec(t, "CREATE TABLE left_behind (n integer)")

	if tables := Postgres(t).Count(t, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"); tables != 0 {
		t.Errorf("the second server has %d tables", tables)
	}
}
