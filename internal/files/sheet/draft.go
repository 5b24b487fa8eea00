package sheet

import (
	"cmp"
	"maps"
	"math"
	"runtime"

	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/messages"
)

// workspace is one core's memory, which each row takes over from the last.
type workspace struct {
	slab
	row, completed values
	encoded        []byte
	decoder        messages.Decoder
	assumed        []string // about the row being drafted
}

func newWorkspaces() []*workspace {
	all := make([]*workspace, runtime.GOMAXPROCS(0))
	for i := range all {
		all[i] = &workspace{row: values{}, completed: values{}}
	}
	return all
}

// rowGrain is the fewest rows that are worth another core.
const rowGrain = 256

// draft is the events of a row of bonds. Making one changes nothing, so cores can make them side by side.
type draft struct {
	old                       *bond // what earlier rows had said of the bond
	terms                     packed
	hasMaturity, floats       bool
	instrument, labels, price Event
	sent                      digest
	assumed                   []string
	fault                     *messages.Invalid
}

// draftAll fills in a draft for each row of bonds.
func (h *history) draftAll(rows []placed, drafts []draft) {
	parallel.For(len(h.workspaces), len(rows), rowGrain, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			if p := rows[i]; p.kind != kindFixings && p.kind != kindCurves {
				drafts[i] = h.draft(p.openIn(h.workspaces[worker]))
			}
		}
	})
}

// openIn returns the row with its values, which are valid until the workspace's next row.
func (p placed) openIn(w *workspace) placed {
	p.work, p.values = w, p.fields.unpackInto(w.row)
	return p
}

func (h *history) draft(p placed) draft {
	v, derivative := p.values, h.readAsDerivative(p)
	old := h.bonds[v["instrument"]]
	terms, fault := p.merged(old)
	if fault != nil {
		return draft{old: old, fault: fault}
	}
	p.work.assumed = nil
	var instrument, labels, price, position checked
	var sent digest
	undated := v["type"] == "cash" || v["type"] == derivative && derivative != "" || v["type"] == "other" && p.kind == kindHoldings
	if p.has("maturity") && derivative == "" || undated || terms["maturity"] != "" && terms.addsTo(old.terms.unpack()) {
		if instrument, sent, fault = h.complete(p, terms); fault != nil {
			return draft{old: old, fault: fault, assumed: p.work.assumed}
		}
		if p.termsDescribed && instrument.item.Invalid != nil { // the row may be meant only as a holding, whose terms come from elsewhere
			p.assume("the description does not give whole terms: " + withCure(instrument.item.Invalid, terms).Error())
			instrument, sent = checked{}, 0
		}
	} else if terms["maturity"] == "" {
		labels = h.labelsEvent(p)
	}
	if field, value := v.quote(); field != "" && p.kind != kindTrades && (value != "0" || !p.has("price")) {
		price = h.priceEvent(p, field, value)
	}
	// A price has checked the id, and the portfolio's is checked with its first holding.
	if p.kind == kindHoldings && (price.Payload == nil || !(math.Abs(v.figure("face")) <= messages.MaxFace)) {
		position = p.check(messages.KindPosition, v.position(), nil)
	}
	return draft{
		old: old, terms: p.work.pack(terms), hasMaturity: terms["maturity"] != "", floats: terms["type"] == "floater",
		instrument: instrument.Event, labels: labels.Event, price: price.Event, sent: sent, assumed: p.work.assumed,
		fault: cmp.Or(withCure(instrument.item.Invalid, terms), labels.item.Invalid, price.item.Invalid, position.item.Invalid),
	}
}

// assume is history.assume for a row that is being drafted.
func (p placed) assume(what string) { p.work.assumed = append(p.work.assumed, what) }

func (v values) addsTo(old values) bool { return len(v) >= len(old) && !maps.Equal(v, old) }

func (v values) position() values {
	return values{"portfolio": v["portfolio"], "instrument": v["instrument"], "face": v["face"]}
}

func (h *history) priceEvent(p placed, field, value string) checked {
	v, priceType := p.values, ""
	switch field {
	case "dirty_price":
		field, priceType = "price", "dirty"
	case "price":
		priceType = cmp.Or(v["price_type"], p.set["price_type"])
	}
	return p.check(messages.KindPrice, values{
		"instrument": v["instrument"], field: value, "price_type": priceType, "time": v["time"], "accrued": v["accrued"],
		"settlement": cmp.Or(v["settlement"], p.set["settlement"]), "as_of": h.asOf(p), "close": p.set["close"],
	}, nil)
}
