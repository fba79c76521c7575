package policy

import "slices"

// appendMissing appends the items that the list does not have yet.
func appendMissing[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// subset reports whether each of some items is among all.
func subset[T comparable](some, all []T) bool {
	for _, item := range some {
		if !slices.Contains(all, item) {
			return false
		}
	}
	return true
}
