package state

import (
	"slices"
	"strconv"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/product"
)

// inputs is what some instruments are priced from, as their terms declare it. Instruments that
// declare the same share one, so a change of an input finds all that it reprices in a few lists.
type inputs struct {
	key         inputsKey
	curves      []*curve      // the first discounts and the last projects
	index       *index        // nil unless they follow one
	underlyings []*instrument // priced before them
	instruments []*instrument // priced from these inputs, in no useful order

	// An ordinary curve move looks only at toVisit, unless visitAll is set. The rest just follow the curve.
	toVisit        []*instrument
	visitAll       bool
	latestFollower instant // the latest markTime among the rest; a curve that is not clearly newer must look at all
}

type inputsKey struct {
	curves, underlyings           string // packed
	index                         string
	quoted, priceOnly, derivative bool
}

// dependents are the inputs that a curve or an index is part of.
type dependents map[*inputs]struct{}

// pack makes one comparable string of many.
func pack(texts []string) string {
	var packed []byte
	for _, text := range texts {
		packed = strconv.AppendQuote(packed, text)
	}
	return string(packed)
}

func unpack(packed string) (texts []string) {
	for packed != "" {
		quoted, _ := strconv.QuotedPrefix(packed)
		text, _ := strconv.Unquote(quoted)
		texts, packed = append(texts, text), packed[len(quoted):]
	}
	return texts
}

// link moves an instrument to the inputs that it declares, and starts any that have not come.
func (b *Book) link(in *instrument, d *product.Declaration) {
	if in.inputs != nil && !in.isQuoted() && d.Quoted { // its figures needed no price, and are now withdrawn
		b.markInstrumentChanged(in)
	}
	b.unlink(in)
	key := inputsKey{pack(d.Curves), pack(d.Instruments), d.Index, d.Quoted, d.PriceOnly, d.Derivative}
	if b.inputs[key] == nil {
		b.inputs[key] = b.newInputs(key, d)
	}
	set := b.inputs[key]
	in.inputs, in.slot = set, int32(len(set.instruments))
	set.instruments = append(set.instruments, in)
	set.toVisit, set.visitAll = set.toVisit[:0], true
	if len(set.instruments)%tabulatedFrom == 0 { // the bonds since the last table may pay on other days
		set.curves[0].tabulate()
	}
	in.mayNeedFit = in.terms != nil && in.terms.NeedsFit(true)
	if d.Derivative {
		in.overrides = engine.Overrides{} // it is valued on the valuation date
	}
	if !d.Quoted {
		in.marked, in.waiting, in.implied = false, nil, true
		in.jumped, in.overrides, in.quoteErr = false, engine.Overrides{}, nil // of any quote from before it became so
	}
}

func (b *Book) newInputs(key inputsKey, d *product.Declaration) *inputs {
	set := &inputs{key: key}
	for _, id := range d.Curves {
		c := b.curveNamed(id)
		c.dependents[set] = struct{}{}
		set.curves = append(set.curves, c)
	}
	if d.Index != "" {
		set.index = b.indexNamed(d.Index)
		set.index.dependents[set] = struct{}{}
	}
	for _, id := range d.Instruments {
		underlying := b.instrumentNamed(id)
		underlying.references++
		set.underlyings = append(set.underlyings, underlying)
		b.derived[set], b.baskets[underlying] = struct{}{}, append(b.baskets[underlying], set)
	}
	return set
}

// unlink takes an instrument from its inputs. If it was their last, what was only ever named is forgotten.
func (b *Book) unlink(in *instrument) {
	set := in.inputs
	if set == nil {
		return
	}
	set.toVisit, set.visitAll = set.toVisit[:0], true
	last := set.instruments[len(set.instruments)-1]
	set.instruments[in.slot], last.slot = last, in.slot
	set.instruments = set.instruments[:len(set.instruments)-1]
	if len(set.instruments) > 0 {
		return
	}
	delete(b.inputs, set.key)
	delete(b.derived, set)
	for _, c := range set.curves {
		delete(c.dependents, set)
		if len(c.dependents) == 0 && !c.hasCome() {
			delete(b.curves, c.id)
		}
	}
	if x := set.index; x != nil {
		delete(x.dependents, set)
		if len(x.dependents)+len(x.fixings) == 0 {
			delete(b.indexes, x.id)
		}
	}
	for _, underlying := range set.underlyings {
		underlying.references--
		b.queueReview(underlying)
		unlist(b.baskets, underlying, set)
	}
}

// unlist takes an item off a key's list, and drops the key if that was its last.
func unlist[K, V comparable](lists map[K][]V, key K, item V) {
	lists[key] = slices.DeleteFunc(lists[key], func(other V) bool { return other == item })
	if len(lists[key]) == 0 {
		delete(lists, key)
	}
}

func (in *instrument) isQuoted() bool { return in.inputs.key.quoted }

func (in *instrument) isPriceOnly() bool { return in.inputs.key.priceOnly }

func (in *instrument) isDerivative() bool { return in.inputs.key.derivative }

// worth returns what the P&L of a priced instrument follows.
func (in *instrument) worth() float64 { return in.bond.Worth(&in.unit) }

func (in *instrument) fixings() engine.Fixings { return in.inputs.index.history() }

func (in *instrument) discountCurve() *curve { return in.inputs.curves[0] }

func (in *instrument) forwardCurve() *curve { return in.inputs.curves[len(in.inputs.curves)-1] }

func (in *instrument) curves() engine.Curves {
	return engine.Curves{Discount: in.discountCurve().built, Forward: in.forwardCurve().built}
}

// openedCurves returns those of the last close, on today's date.
func (in *instrument) openedCurves() engine.Curves {
	return engine.Curves{Discount: in.discountCurve().opened, Forward: in.forwardCurve().opened}
}

// missingCurve returns a curve that the instrument needs and has not got, or nil.
func (in *instrument) missingCurve() *curve {
	for _, c := range in.inputs.curves {
		if c.built == nil && !in.isPriceOnly() {
			return c
		}
	}
	return nil
}
