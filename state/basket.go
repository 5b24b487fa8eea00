package state

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// A future is priced from its deliverables. Its bond holds them as they stand, so that the
// rest of the book reprices it, under a shock or at the last close, as it does any other.

// maxContracts tells a count of contracts from a notional.
const maxContracts = 1e6

func (in *instrument) hasBasket() bool { return in.inputs != nil && in.inputs.underlyings != nil }

// fillBasket gives a future its deliverables' present spreads. If it cannot, the future has no bond.
func (in *instrument) fillBasket(market *engine.Market, pricer *engine.Pricer) {
	if in.bond == nil {
		in.resolve(market)
	}
	if in.bond == nil {
		return
	}
	basket, err := in.basket(pricer)
	if err != nil {
		in.bond, in.resolveErr = nil, err
		return
	}
	in.bond, in.resolveErr = pricer.WithBasket(in.bond, basket)
}

func (in *instrument) basket(pricer *engine.Pricer) ([]engine.Deliverable, error) {
	basket := make([]engine.Deliverable, len(in.inputs.underlyings))
	if in.missingCurve() != nil {
		return nil, engine.ErrNoCurve
	}
	for i, d := range in.inputs.underlyings {
		if why := in.whyUndeliverable(d); why != "" {
			return nil, fmt.Errorf("%w: %q %s", engine.ErrDeliverable, d.id, why)
		}
		unit, err := &d.unit, error(nil)
		if d.discountCurve() != in.discountCurve() {
			unit = new(measure.Unit)
			err = pricer.PriceUnit(d.bond, in.curves(), engine.Quote{Kind: engine.DirtyPrice, Value: d.unit.Dirty}, unit)
		}
		if err != nil || math.IsNaN(unit.OAS) {
			return nil, fmt.Errorf("%w: %q has no spread to curve %q", engine.ErrDeliverable, d.id, in.discountCurve().id)
		}
		basket[i] = engine.Deliverable{Terms: d.terms.Terms, Bond: d.bond, Spread: unit.OAS}
	}
	return basket, nil
}

// whyUndeliverable returns "" for a bond that a future can be priced from.
func (in *instrument) whyUndeliverable(d *instrument) string {
	switch {
	case d.terms == nil:
		return "has no terms"
	case d.isDerivative(): // before its figures are read, since another worker may be pricing it
		return "is not a bond"
	case d.terms.currency != in.terms.currency:
		return fmt.Sprintf("is in %s, and the contract in %s", d.terms.currency, in.terms.currency)
	case d.matured():
		return "has matured"
	case !d.priced:
		return "has no price"
	}
	return ""
}

// basketAtClose gives a future on the date of some market its deliverables, with their spreads of the last close.
func (b *Book) basketAtClose(market *engine.Market, bond *engine.Bond, t *terms) (*engine.Bond, error) {
	var basket []engine.Deliverable
	for _, id := range t.Features.Future.Deliverables {
		d := b.instruments[id]
		if d == nil || d.terms == nil || d.opening == nil && !d.priced {
			return nil, fmt.Errorf("%w: %q had no price", engine.ErrDeliverable, id)
		}
		then := engine.Deliverable{Terms: d.closingTerms().Terms, Spread: d.unit.OAS}
		if d.opening != nil {
			then.Spread = d.opening.Spread
		}
		var err error
		then.Bond, err = market.Resolve(then.Terms, engine.Overrides{})
		if err != nil {
			return nil, fmt.Errorf("%w: %q: %v", engine.ErrDeliverable, id, err) //nolint:errorlint // its ErrMatured is not the future's
		}
		basket = append(basket, then)
	}
	return b.pricers[0].WithBasket(bond, basket)
}

// followDeliverables puts a future whose terms name no curve on that of its first deliverable that has terms.
func (b *Book) followDeliverables(t *terms) {
	if !t.curveFollows {
		return
	}
	t.curve = t.currency
	for _, id := range t.Features.Future.Deliverables {
		if d := b.instruments[id]; d != nil && d.terms != nil && !d.isDerivative() {
			t.curve = d.terms.curve
			return
		}
	}
}

// refileFutures follows a change of a deliverable's terms, which may have put it on another curve.
func (b *Book) refileFutures(deliverable *instrument) {
	var futures []*instrument
	for _, set := range b.baskets[deliverable] {
		futures = append(futures, set.instruments...)
	}
	for _, in := range futures {
		t := *in.terms
		b.followDeliverables(&t)
		if t.curve == in.terms.curve || b.roomForCurves("curve", t.curve) != nil {
			continue
		}
		b.saveInstrument(in)
		b.countLabels(&t, 1)
		b.countLabels(in.terms, -1)
		in.terms, in.monitored = &t, nil
		needs, _ := t.declare() // only the curve is new
		b.link(in, &needs)
		b.classify(in)
	}
}

// repriceFutures follows a change of one bond's quote or terms to the futures that may deliver it.
// They keep their prices: a future has its own ticks, and would otherwise make each move twice.
func (b *Book) repriceFutures(deliverable *instrument) {
	if len(b.baskets) == 0 { // even a look into an empty map would show in a tick's time
		return
	}
	for _, set := range b.baskets[deliverable] {
		b.repriceAll(set.instruments, (*instrument).holdPrice)
	}
}

// checkContracts refuses a face that is too large to be a count of a future's contracts.
func (b *Book) checkContracts(id string, face float64) *messages.Invalid {
	if math.Abs(face) <= maxContracts || len(b.baskets) == 0 {
		return nil
	}
	if in := b.instruments[id]; in != nil && in.hasBasket() {
		return refuse("face", "%s is over a million, and looks like a notional; the face of %q counts contracts", formatFigure(face), id)
	}
	return nil
}

// checkHoldersContracts refuses a future's terms for an id that is already held as if it were a bond.
func checkHoldersContracts(in *instrument) *messages.Invalid {
	if in == nil || len(in.holders) == 0 {
		return nil
	}
	largest := slices.MaxFunc(in.holders, func(x, y holder) int {
		return cmp.Or(cmp.Compare(math.Abs(x.face), math.Abs(y.face)), byPortfolioID(x.sleeve.portfolio, y.sleeve.portfolio))
	})
	if math.Abs(largest.face) <= maxContracts {
		return nil
	}
	return refuse("type", "portfolio %q holds %s of it, which is over a million and looks like a notional; "+
		"a future's face counts contracts, so correct the holding and send these terms again", largest.sleeve.portfolio.id, formatFigure(largest.face))
}
