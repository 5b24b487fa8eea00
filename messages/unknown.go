package messages

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// quote shows a publisher's text in a reason: short, and safe on a terminal.
func quote(text []byte) string {
	if len(text) <= maxQuotedBytes {
		return strconv.Quote(string(text))
	}
	end := maxQuotedBytes
	for end > maxQuotedBytes-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return strconv.Quote(string(text[:end]) + "...")
}

// printable is quote without the marks.
func printable(text []byte) string {
	quoted := quote(text)
	return quoted[1 : len(quoted)-1]
}

// noteUnknown records a field that is not among known. The path names the
// object that has it, such as "nodes.".
func (d *Decoder) noteUnknown(path string, name []byte, known []string) {
	if len(d.unknown)-d.first >= maxUnknownFields || len(d.unknown) >= MaxEvents {
		return
	}
	name = name[:min(len(name), maxQuotedBytes+1)]
	d.name = append(append(append(append(d.name[:0], d.kind...), 0), path...), name...)
	field, met := d.names[string(d.name)]
	if !met {
		field = UnknownField{Name: path + printable(name), Nearest: path + nearest(string(name), known)}
		if d.names == nil || len(d.names) == maxUnknownNames {
			d.names = map[string]UnknownField{}
		}
		d.names[string(d.name)] = field
	}
	if !slices.Contains(d.unknown[d.first:], field) {
		d.unknown = append(d.unknown, field)
	}
}

// nearest returns the known name that is most like name.
func nearest(name string, known []string) string {
	best, least := "", 0.0
	for _, candidate := range known {
		if score := unlikeness(name, candidate); best == "" || score < least {
			best, least = candidate, score
		}
	}
	return best
}

// unlikeness is the share of characters to edit, from 0 to 1. It is halved
// where one name holds the other, as "coupon" is held by "coupon_rate".
func unlikeness(name, known string) float64 {
	name = strings.ToLower(name)
	score := float64(levenshtein.ComputeDistance(name, known)) / float64(max(utf8.RuneCountInString(name), len(known)))
	if len(name) > 1 && (strings.Contains(name, known) || strings.Contains(known, name)) {
		return score / 2
	}
	return score
}

// missing refuses an event that lacks a field, and points to a likely misspelling.
func (d *Decoder) missing(path, name, reason string) *Invalid {
	return refuse("%s%s", reason, d.misspelt(path, name)).in(name)
}

func (d *Decoder) misspelt(path string, names ...string) string {
	for _, name := range names {
		for _, u := range d.unknown[d.first:] {
			if given, ok := strings.CutPrefix(u.Name, path); ok && unlikeness(given, name) <= 0.5 {
				return `; is "` + given + `" meant to be "` + name + `"?`
			}
		}
	}
	return ""
}
