package sheet

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// Known returns what the book has of some ids before the sheets are applied.
type Known func(ids []string) Book

// Book is what a sheet needs to know of the book that it goes into.
type Book struct {
	Types      map[string]string // of the ids that have terms; "swap" and "future" are exact
	CurveBonds []string          // all that a curve is built from
}

func (h *history) isKnown(id string) bool { return !h.ReplaceTerms && h.typeOf(id) != "" }

// typeOf returns the type that an earlier row or the book gives an id, or "". Asking the book may take a
// round trip, so it is asked only when a row needs it, and then about all the rows still to be read.
func (h *history) typeOf(id string) string {
	if old := h.bonds[id]; old != nil && old.sent != 0 && old.terms.get("type") != "other" { // an earlier row has given its terms
		return cmp.Or(old.terms.get("type"), "fixed")
	}
	if h.askKnown == nil {
		return ""
	}
	h.asked.Do(func() {
		ids := map[string]bool{}
		for _, s := range h.sheets {
			for _, rec := range s.records {
				ids[rec.fields.get("instrument")] = true
			}
		}
		delete(ids, "")
		h.known = h.askKnown(sortedKeys(ids)).Types
	})
	return h.known[id]
}

// termsEvent returns the event of a row's terms, and a digest of it without its date, which shows a repeat.
// Unless --replace-terms is given the event is a patch, so that it leaves alone what the sheet has no column for.
// Stated holds the terms that the rows give, and t holds those and the guesses.
func (h *history) termsEvent(p placed, stated, t values, rights lists) (event checked, undated digest) {
	if h.ReplaceTerms {
		whole := p.check(messages.KindInstrument, t, rights)
		return whole, digestOf(whole.Payload)
	}
	assumed := sortedKeys(rights)
	for _, field := range []string{"convention", "coupon_freq", "day_count", "index", "index_ratio", "delay_days"} {
		if t[field] != "" && stated[field]+h.set[field] == "" {
			assumed = append(assumed, field)
		}
	}
	if t["name"] != "" && !p.has("name") {
		assumed = append(assumed, "name")
	}
	if cmp.Or(t["type"], "fixed") == "fixed" || p.values["class"] != "" { // "Bond" is also what a sheet calls a floater or a linker
		assumed = append(assumed, "type")
	}
	if t["trades_flat"] != "" && !p.has("trades_flat") && h.set["trades_flat"] == "" {
		assumed = append(assumed, "trades_flat")
	}
	if p.termsDescribed {
		assumed = append(assumed, "coupon_rate", "maturity")
	}
	if p.couponDescribed {
		assumed = append(assumed, "coupon_rate")
	}
	t["patch"], t["assumed"] = "true", strings.Join(assumed, " ")
	t["as_of"] = h.asOf(p)
	event = p.check(messages.KindInstrument, t, rights)
	if patch, ok := event.item.Event.(*messages.Instrument); ok {
		if _, lacks := patch.Onto(nil); lacks != nil && !h.isKnown(t["id"]) {
			t.remove("patch", "assumed", "as_of")
			return p.check(messages.KindInstrument, t, rights), 0
		}
	}
	before, after, _ := bytes.Cut(event.Payload, []byte(`"as_of":"`+t["as_of"]+`",`))
	return event, digestOf(before, after)
}

// labelsEvent returns a patch of just the labels of a row that has no maturity, if the book knows its bond.
func (h *history) labelsEvent(p placed) checked {
	labels := maps.Clone(p.values)
	maps.DeleteFunc(labels, func(field, _ string) bool { return !strings.HasPrefix(field, "meta.") })
	id := p.values["instrument"]
	if len(labels) == 0 || h.takesNoTerms() || !h.isKnown(id) {
		return checked{}
	}
	labels["id"], labels["patch"], labels["as_of"] = id, "true", h.asOf(p)
	return p.check(messages.KindInstrument, labels, nil)
}

func (im *Import) takesNoTerms() bool {
	return slices.ContainsFunc(im.Map, func(p Pair) bool { return p.Value == "" && fieldNamed(p.Name) == "maturity" })
}

// asOf returns the date of a row of terms, prices or curves, where the book's own date may be later.
func (h *history) asOf(p placed) string {
	if !p.dated || !h.History && h.set["close"] == "" {
		return ""
	}
	return p.record.date.String()
}
