// Package spelling finds the word that a mistyped one was meant to be.
package spelling

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known word closest to typed, and how many edits away it
// is. Of equally close words the first wins.
func Nearest(typed string, known []string) (nearest string, edits int) {
	for _, word := range known {
		distance := levenshtein.ComputeDistance(strings.ToLower(typed), strings.ToLower(word))
		if nearest == "" || distance < edits {
			nearest = word
			edits = distance
		}
	}
	return nearest, edits
}
