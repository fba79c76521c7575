package policy

import "slices"

// fewItems is how many items are looked up in a list one by one. For more, a map is made.
const fewItems = 32

// appendMissing appends the items that the list does not have yet.
func appendMissing[T comparable](list []T, items ...T) []T {
	if len(items) > fewItems {
		return appendManyMissing(list, items)
	}

	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func appendManyMissing[T comparable](list, items []T) []T {
	has := setOf(list)
	for _, item := range items {
		if !has[item] {
			has[item] = true
			list = append(list, item)
		}
	}
	return list
}

// subset reports whether each of some items is among all.
func subset[T comparable](some, all []T) bool {
	if len(some) > fewItems {
		has := setOf(all)
		return !slices.ContainsFunc(some, func(item T) bool { return !has[item] })
	}

	for _, item := range some {
		if !slices.Contains(all, item) {
			return false
		}
	}
	return true
}

func setOf[T comparable](items []T) map[T]bool {
	set := make(map[T]bool, len(items))
	for _, item := range items {
		set[item] = true
	}
	return set
}
