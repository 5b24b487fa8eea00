// Package safetext keeps users' text from being obeyed by a terminal, and fits it to columns.
package safetext

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// cells does not follow the locale, so that a table is laid out the same everywhere.
var cells = &runewidth.Condition{StrictEmojiNeutral: true}

// Escape spells out whatever a terminal would obey rather than show: control
// characters, escapes, changes of direction and bytes that are not UTF-8.
func Escape(s string) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			out.WriteRune(r)
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return out.String()
}

// Width is how many columns s takes.
func Width(s string) int { return cells.StringWidth(s) }

// Clip shortens s to a width, and shows that it did.
func Clip(s string, width int) string {
	if width <= 0 {
		return ""
	}
	return cells.Truncate(s, width, "…")
}

// Left pads s on the right to a width.
func Left(s string, width int) string { return cells.FillRight(s, width) }

// Right pads s on the left to a width.
func Right(s string, width int) string { return cells.FillLeft(s, width) }
