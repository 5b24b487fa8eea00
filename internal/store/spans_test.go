package store

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSpansAgreeWithASetOfNumbers(t *testing.T) {
	const size = 60
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var spans Spans
		var has [2 * size]bool
		for range r.IntN(8) {
			s := Span{From: 1 + r.Uint64N(size)}
			s.To = s.From + r.Uint64N(6) - 1
			spans = spans.With(s)
			for n := s.From; n <= s.To; n++ {
				has[n] = true
			}
		}
		var count uint64
		for n := range uint64(size + 10) {
			if has[n] {
				count++
			}
			next := n + 1 + uint64(slices.Index(has[n+1:], false))
			if spans.Next(n) != next || spans.Within(0, n).Count() != count {
				t.Fatalf("%v: after %d comes %d, and %d are up to it; want %d and %d", spans, n, spans.Next(n), spans.Within(0, n).Count(), next, count)
			}
		}
		if again := decodeSpans(spans.encode()); !slices.Equal(again, spans) {
			t.Fatalf("%v came back as %v", spans, again)
		}
	}
}
