package store

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Span is a run of sequence numbers, both ends included.
type Span struct {
	From uint64 `json:"from"`
	To   uint64 `json:"to"`
}

// Spans are in order, and do not touch.
type Spans []Span

// With returns the spans and some more.
func (spans Spans) With(more ...Span) Spans {
	all := slices.Concat(spans, more)
	slices.SortFunc(all, func(x, y Span) int { return cmp.Compare(x.From, y.From) })
	var joined Spans
	for _, s := range all {
		switch last := len(joined) - 1; {
		case s.From > s.To:
		case last >= 0 && s.From <= joined[last].To+1:
			joined[last].To = max(joined[last].To, s.To)
		default:
			joined = append(joined, s)
		}
	}
	return joined
}

// Within returns the part of the spans from one number to another.
func (spans Spans) Within(from, to uint64) Spans {
	var part Spans
	for _, s := range spans {
		if cut := (Span{max(s.From, from), min(s.To, to)}); cut.From <= cut.To {
			part = append(part, cut)
		}
	}
	return part
}

// Next returns the first number after seq that is in no span.
func (spans Spans) Next(seq uint64) uint64 {
	seq++
	for _, s := range spans {
		if s.From <= seq && seq <= s.To {
			return s.To + 1
		}
	}
	return seq
}

// Count is how many numbers the spans hold.
func (spans Spans) Count() (count uint64) {
	for _, s := range spans {
		count += s.To - s.From + 1
	}
	return count
}

// String reads as "message 7" or "4 messages (7, 10 to 12)".
func (spans Spans) String() string {
	const shown = 10
	var parts []string
	for _, s := range spans[:min(len(spans), shown)] {
		if s.From == s.To {
			parts = append(parts, fmt.Sprint(s.From))
		} else {
			parts = append(parts, fmt.Sprintf("%d to %d", s.From, s.To))
		}
	}
	if len(spans) > shown {
		parts = append(parts, fmt.Sprintf("and more up to %d", spans[len(spans)-1].To))
	}
	if spans.Count() == 1 {
		return "message " + parts[0]
	}
	return fmt.Sprintf("%d messages (%s)", spans.Count(), strings.Join(parts, ", "))
}

const spanFormat = "%d-%d"

func (spans Spans) encode() string {
	words := make([]string, len(spans))
	for i, s := range spans {
		words[i] = fmt.Sprintf(spanFormat, s.From, s.To)
	}
	return strings.Join(words, " ")
}

// decodeSpans leaves out what it cannot read, which then counts as missing again.
func decodeSpans(text string) Spans {
	var all []Span
	for word := range strings.FieldsSeq(text) {
		var s Span
		if _, err := fmt.Sscanf(word, spanFormat, &s.From, &s.To); err == nil {
			all = append(all, s)
		}
	}
	return Spans{}.With(all...)
}

// after returns the part of the spans that is above seq.
func (spans Spans) after(seq uint64) Spans { return spans.Within(seq+1, math.MaxUint64) }
