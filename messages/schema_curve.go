package messages

import "slices"

var nodeObject = newObject("nodes.",
	optional("tenor", tenorRule, func(n *CurveNode) *Tenor { return &n.Tenor }),
	optional("date", dateRule, func(n *CurveNode) *Date { return &n.Date }),
	when("zero", zeroRule, func(n *CurveNode) *float64 { return &n.Zero }, func(n *CurveNode) bool { return n.Par == nil }),
	optional("par", pointer(zeroRule), func(n *CurveNode) **float64 { return &n.Par }),
)

var nodeRule = nodeObject.nested(func(d *Decoder, given fieldSet) *Invalid {
	switch rates := nodeObject.set("zero", "par"); given & rates {
	case 0:
		return refuse("is required, or par on a par curve%s", d.misspelt("nodes.", "zero", "par")).in("zero")
	case rates:
		return refuse("give zero or par, not both").in("par")
	}
	return nil
})

var curveSchema = &schema[Curve, *Curve]{
	object: eventObject(
		required("id", idRule, func(e *Curve) *string { return &e.ID }),
		optional("type", curveTypeRule, func(e *Curve) *string { return &e.Type }),
		when("nodes", list(nodeRule, MaxCurveNodes, "curve nodes"), func(e *Curve) *[]CurveNode { return &e.Nodes }, func(e *Curve) bool { return e.Type != "bonds" }),
		optional("interp", interpRule, func(e *Curve) *string { return &e.Interp }),
		optional("compounding", compoundingRule, func(e *Curve) *string { return &e.Compounding }),
		optional("coupon_freq", frequencyRule, func(e *Curve) *int { return &e.CouponFreq }),
		optional("patch", boolRule, func(e *Curve) *bool { return &e.Patch }),
		tolerant(optional("as_of", dateRule, func(e *Curve) *Date { return &e.AsOf })),
		deferred(optional("convention", choice(swapSpellings...), func(e *Curve) *string { return &e.Convention })),
		deferred(when("instruments", list(idRule, maxCurveBonds, "ids"), func(e *Curve) *[]string { return &e.Instruments }, func(e *Curve) bool { return e.Instruments != nil })),
	),
	check: func(d *Decoder, e *Curve, _ fieldSet) *Invalid {
		if e.Type == "" && e.Nodes == nil && e.Instruments != nil {
			e.Type = "bonds"
		}
		own := map[string]string{"swap": "convention", "bonds": "instruments"}[e.Type]
		if invalid := d.settleDeferred(func(field string) bool { return field == own }); invalid != nil {
			return invalid
		}
		if e.Type != "swap" {
			e.Convention = ""
		}
		if e.Type == "bonds" {
			return d.checkCurveBonds(e)
		}
		e.Instruments = nil
		return d.checkNodes(e)
	},
	about: func(e *Curve, i *Invalid) { i.Curve = e.ID },
}

// maxCurveBonds bounds the cost of a tick in one of a curve's bonds, which builds the curve again.
const maxCurveBonds = 200

func (d *Decoder) checkCurveBonds(e *Curve) *Invalid {
	switch {
	case len(e.Instruments) == 0:
		return d.missing("", "instruments", "is required: the ids of the bonds that the curve is built from")
	case e.Nodes != nil:
		return refuse("are not for a curve of bonds, which has one at the last payment of each").in("nodes")
	case e.Patch:
		return refuse("is not for a curve of bonds; send the whole list, or a price for one of them").in("patch")
	}
	if i := repeated(e.Instruments, func(id string) string { return id }); i >= 0 {
		return refuse("%s is listed twice", quote([]byte(e.Instruments[i]))).in("instruments" + index(i))
	}
	return nil
}

func (d *Decoder) checkNodes(e *Curve) *Invalid {
	switch {
	case e.Nodes == nil:
		return d.missing("", "nodes", "is required")
	case len(e.Nodes) == 0:
		return refuse("must have at least one node").in("nodes")
	case e.Type == "swap" && e.Convention == "" && !e.Patch:
		return d.missing("", "convention", "is required for a swap curve: SOFR, ESTR, SONIA, EURIBOR6M or EURIBOR3M")
	}
	if e.Type == "" && e.Nodes[0].Par != nil {
		e.Type = "par"
	}
	ofParRates := slices.Contains([]string{"par", "swap"}, e.Type)
	for i, n := range e.Nodes {
		switch {
		case (n.Tenor == Tenor{}) == (n.Date == 0):
			return refuse("must have either a tenor or a date%s", d.misspelt("nodes.", "tenor", "date")).in("nodes" + index(i))
		case n.Par == nil && ofParRates:
			return refuse("is on a %s curve; give par", e.Type).in("nodes" + index(i) + ".zero")
		case n.Par != nil && !ofParRates:
			return refuse(`is on a zero curve; give zero, or type "par" and par for every node`).in("nodes" + index(i) + ".par")
		}
	}
	if i := repeated(e.Nodes, func(n CurveNode) CurveNode { return CurveNode{Tenor: n.Tenor, Date: n.Date} }); i >= 0 {
		return refuse("repeats the tenor or date of an earlier node; give each once").in("nodes" + index(i))
	}
	return nil
}
