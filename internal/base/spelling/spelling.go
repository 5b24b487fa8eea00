// Package spelling finds the name that a misspelt one was meant to be.
package spelling

import (
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the first of the known names that is most like name, or "" if there are none.
func Nearest(name string, known []string) string {
	best, least := "", 0.0
	for _, candidate := range known {
		// Names with one first word tie on it, so "coupon" gets the first of them and not the shortest.
		const restMissing = 0.1
		firstWord, _, _ := strings.Cut(candidate, "_")
		if score := min(Unlikeness(name, candidate), Unlikeness(name, firstWord)+restMissing); best == "" || score < least {
			best, least = candidate, score
		}
	}
	return best
}

// Unlikeness is the share of characters to edit, from 0 to 1, whatever their case. It is halved
// where one name holds the other, as "coupon" is held by "coupon_rate".
func Unlikeness(name, known string) float64 {
	name, known = strings.ToLower(name), strings.ToLower(known)
	score := float64(levenshtein.ComputeDistance(name, known)) / float64(max(utf8.RuneCountInString(name), utf8.RuneCountInString(known)))
	if len(name) > 1 && (strings.Contains(name, known) || strings.Contains(known, name)) {
		return score / 2
	}
	return score
}
