package messages

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/keyrate/keyrate/internal/base/spelling"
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
		field = UnknownField{Name: path + printable(name), Nearest: path + spelling.Nearest(string(name), known)}
		if d.names == nil || len(d.names) == maxUnknownNames {
			d.names = map[string]UnknownField{}
		}
		d.names[string(d.name)] = field
	}
	if !slices.Contains(d.unknown[d.first:], field) {
		d.unknown = append(d.unknown, field)
	}
}

// missing refuses an event that lacks a field, and points to a likely misspelling.
func (d *Decoder) missing(path, name, reason string) *Invalid {
	return refuse("%s%s", reason, d.misspelt(path, name)).in(name)
}

// misspelt returns a hint to end a reason with, if an unknown field of this event is much like one of the names.
func (d *Decoder) misspelt(path string, names ...string) string {
	for _, name := range names {
		for _, u := range d.unknown[d.first:] {
			if given, ok := strings.CutPrefix(u.Name, path); ok && spelling.Unlikeness(given, name) <= 0.5 {
				return `; is "` + given + `" meant to be "` + name + `"?`
			}
		}
	}
	return ""
}
