package sheet

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// Known returns those of some ids whose terms the book has before the sheets come.
type Known func(ids []string) map[string]bool

// isKnown asks about all the sheets' bonds at once, and only if some row needs it.
func (h *history) isKnown(id string) bool {
	if h.ReplaceTerms || h.askKnown == nil {
		return false
	}
	if h.known == nil {
		ids := map[string]bool{}
		for _, s := range h.sheets {
			for _, rec := range s.records {
				ids[rec.values["instrument"]] = true
			}
		}
		delete(ids, "")
		h.known = map[string]bool{}
		maps.Copy(h.known, h.askKnown(sortedKeys(ids)))
	}
	return h.known[id]
}

// termsEvent returns the event of a row's terms, and its text without a date, by which a repeat is told. It is a patch, so that it
// leaves alone what the sheet has no column for. Stated are the terms that the rows give, and t those with the guesses.
func (h *history) termsEvent(p placed, stated, t values, rights lists) (event checked, undated string) {
	whole := p.check(messages.KindInstrument, t, rights)
	if h.ReplaceTerms {
		return whole, string(whole.payload)
	}
	if fault := whole.item.Invalid; fault != nil && (t[fault.Field] != "" || !h.isKnown(t["id"])) {
		return whole, ""
	}
	assumed := sortedKeys(rights)
	for _, field := range []string{"convention", "coupon_freq", "day_count", "index"} {
		if t[field] != "" && stated[field]+h.set[field] == "" {
			assumed = append(assumed, field)
		}
	}
	if t["name"] != "" && !p.has("name") {
		assumed = append(assumed, "name")
	}
	if cmp.Or(t["type"], "fixed") == "fixed" { // "Bond" is also what a sheet calls a floater or a linker
		assumed = append(assumed, "type")
	}
	t["patch"], t["assumed"] = "true", strings.Join(assumed, " ")
	undated = string(p.check(messages.KindInstrument, t, rights).payload)
	t["as_of"] = h.asOf(p)
	return p.check(messages.KindInstrument, t, rights), undated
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
