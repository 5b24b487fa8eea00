package messages

import (
	"cmp"
	"maps"
	"slices"
)

// Onto returns the whole terms that a patch leaves of a bond's. Known is nil for a bond that is new.
func (e *Instrument) Onto(known *Instrument) (*Instrument, *Invalid) {
	whole := new(Instrument)
	if known != nil {
		*whole = *known
	}
	takes := func(name string) bool { return known == nil || !slices.Contains(e.Assumed, name) }
	if e.Type != "" && e.Type != cmp.Or(whole.Type, "fixed") && takes("type") {
		whole.becomeType(e.Type)
	}
	if isTrue(e.Perpetual) && takes("perpetual") {
		whole.Maturity, whole.LastCoupon = 0, 0
	}
	if e.PSA != nil && takes("psa") || e.CPR != nil && takes("cpr") { // one speed replaces the other
		whole.PSA, whole.CPR = nil, nil
	}
	meta := whole.Meta
	for _, f := range instrumentSchema.fields {
		if f.present != nil && f.present(e) && takes(f.name) {
			f.copy(whole, e)
		}
	}
	if e.Meta != nil && takes("meta") {
		whole.Meta = mergeMeta(meta, e.Meta)
	}
	whole.Patch, whole.Assumed = false, nil
	if len(whole.Meta) > MaxMetaKeys {
		return nil, refuse("would have %d keys, over the limit of %d", len(whole.Meta), MaxMetaKeys).in("meta")
	}
	invalid := new(Decoder).checkWhole(whole)
	if invalid == nil {
		return whole, nil
	}
	if known == nil {
		invalid.Reason += "; the book does not have this bond, so its patch needs whole terms"
	}
	return nil, invalid
}

// becomeType drops the coupon of the old type, which the new one may refuse.
func (e *Instrument) becomeType(name string) {
	if name == "bill" || name == "floater" || name == "cash" || name == "future" {
		e.CouponRate = nil
	}
	if name == "swap" || name == "future" || e.isSwap() { // a bond's conventions are nothing to a derivative, nor a swap's to a bond
		*e = Instrument{
			Name: e.Name, Meta: e.Meta, Maturity: e.Maturity, DatedDate: e.DatedDate, CouponRate: e.CouponRate, Currency: e.Currency, Mark: e.Mark,
		}
	}
	e.FutureTerms = FutureTerms{}
	e.QuotedMargin, e.CurrentRate, e.ForwardCurve, e.Reset = 0, nil, "", ""
	e.Index, e.BaseIndex, e.IndexRatio = "", 0, 0
	if name != "fixed" && name != "floater" {
		e.Calls, e.Puts = nil, nil
	}
	old := e.Features
	e.Features = Features{TradesFlat: old.TradesFlat, EndOfMonth: old.EndOfMonth, IssueDate: old.IssueDate, Holidays: old.Holidays}
	if name == "fixed" || name == "floater" {
		e.Sinks, e.Factor, e.Perpetual = old.Sinks, old.Factor, old.Perpetual
	}
}

// mergeMeta lays some labels over others. An empty one removes its key.
func mergeMeta(known, given map[string]string) map[string]string {
	merged := make(map[string]string, len(known)+len(given))
	maps.Copy(merged, known)
	for key, value := range given {
		merged[key] = value
		if value == "" {
			delete(merged, key)
		}
	}
	return merged
}
