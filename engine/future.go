package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// Future is a bond future. Its face counts contracts, so its Bond's Scale is the contract's size.
// It is priced once Pricer.WithBasket has given it its deliverables. Its OAS is its basis: what
// its price has over the lowest forward price per conversion factor, as a share of face.
const Future Type = "future"

func init() {
	instrumentTypes[Future] = &instrumentType{
		takes: []string{"contract"}, freq: 1, undated: true, riskFree: true, derivative: true,
		validate: func(t Terms) error { return cmp.Or(t.features().Future.validate(), t.refuseBondTerms()) },
		resolve:  resolveFuture,
	}
}

// Deliverable is a bond of a future's basket, with the Z-spread that gives its price on the future's curve.
type Deliverable struct {
	Terms  Terms
	Bond   *Bond
	Spread float64
}

// Basis compares a future with one of its deliverables. The bases are per 100 face.
type Basis struct {
	Deliverable                                         string
	ConversionFactor, GrossBasis, NetBasis, ImpliedRepo float64
}

type future struct {
	bullet
	*contract
	terms    *FutureTerms
	delivery Date
	basket   []delivery // in the order of the terms' ids
}

// delivery is what holding one bond until it is delivered involves.
type delivery struct {
	Deliverable
	delivered        *Bond // settling on the delivery day
	factor           float64
	days             float64 // from settlement; 0 once that has reached the delivery day
	coupons, earning float64 // those paid meanwhile, and each times its days to delivery
}

func resolveFuture(r resolver) (*Bond, error) {
	terms := r.features().Future
	m := &future{contract: contracts[terms.Contract], terms: terms, delivery: terms.deliveryDay()}
	if r.market.date > m.delivery {
		return nil, ErrMatured
	}
	b := r.market.newBond(r.market.date, 1, 0)
	b.model, b.ratio = m, m.size
	return b, nil
}

// WithBasket returns a future with its deliverables, which are in the order of its terms. Its error wraps ErrDeliverable.
func (p *Pricer) WithBasket(b *Bond, basket []Deliverable) (*Bond, error) {
	old, isFuture := b.model.(*future)
	if !isFuture || len(basket) != len(old.terms.Deliverables) {
		return nil, fmt.Errorf("%w: the basket is not that of the future's terms", ErrDeliverable)
	}
	m, filled := *old, *b
	m.basket, filled.model = make([]delivery, len(basket)), &m
	for i, d := range basket {
		var err error
		if old.basket != nil && old.basket[i].Bond == d.Bond { // a tick changes only the spread
			m.basket[i] = old.basket[i]
		} else {
			m.basket[i], err = m.deliver(p, d)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %q %w", ErrDeliverable, m.terms.Deliverables[i], err)
		}
		m.basket[i].Spread = d.Spread
	}
	return &filled, nil
}

// Widened returns a future with the spread of each deliverable, by its index, moved. Any other bond stays as it is.
func (b *Bond) Widened(by func(deliverable int) float64) *Bond {
	old, isFuture := b.model.(*future)
	if !isFuture {
		return b
	}
	m, widened := *old, *b
	m.basket, widened.model = slices.Clone(old.basket), &m
	for i := range m.basket {
		m.basket[i].Spread += by(i)
	}
	return &widened
}

func (m *future) deliver(p *Pricer, d Deliverable) (delivery, error) {
	if d.Bond.model != nil || d.Bond.extras != 0 {
		return delivery{}, errors.New("is not a plain fixed-rate bond")
	}
	market := d.Bond.market
	delivered, err := market.Resolve(d.Terms, Overrides{Settlement: m.delivery})
	if err != nil {
		return delivery{}, fmt.Errorf("does not outlast the delivery on %v", m.delivery)
	}
	held := delivery{Deliverable: d, delivered: delivered, days: float64(max(m.delivery-d.Bond.settlement, 0))}
	if held.days > 0 {
		for _, r := range Receipts(d.Terms, nil, d.Bond, delivered) {
			held.coupons += r.Interest
			held.earning += r.Interest * float64(m.delivery-r.Date)
		}
	}
	held.factor, err = p.conversionFactor(market, m.terms, d.Terms)
	if err == nil && !isPrice(held.factor) {
		err = errors.New("has no conversion factor above 0")
	}
	return held, err
}

// carry is a deliverable that is bought now and financed until delivery, per 100 face.
type carry struct {
	clean    float64
	cost     float64 // the clean price at delivery that repays the outlay, before interest
	financed float64 // the outlay, times the years for which it is out
	repo     float64
}

func (c carry) forward() float64 { return c.cost + c.repo*c.financed }

func (m *future) carry(p *Pricer, d *delivery, on Curves) carry {
	dirty := m.bullet.dirtyAt(p, d.Bond, on, d.Spread)
	c := carry{clean: dirty - d.Bond.accrued, cost: dirty - d.Bond.accrued}
	if d.days == 0 {
		return c
	}
	c.cost, c.financed = dirty-d.coupons-d.delivered.accrued, (dirty*d.days-d.earning)/m.yearDays
	if m.terms.RepoRate != nil {
		c.repo = *m.terms.RepoRate
	} else {
		c.repo = math.Expm1(on.Discount.logDiscount(d.delivered.time[0])-on.Discount.logDiscount(d.Bond.time[0])) * m.yearDays / d.days
	}
	return c
}

// lowestForward returns the deliverable that sets the price, with its forward price over its factor.
func (m *future) lowestForward(p *Pricer, on Curves) (lowest *delivery, price float64) {
	price = math.NaN()
	for i := range m.basket {
		d := &m.basket[i]
		forward := m.carry(p, d, on).forward() / d.factor
		if !isFinite(forward) {
			return nil, math.NaN()
		}
		if lowest == nil || forward < price {
			lowest, price = d, forward
		}
	}
	return lowest, price
}

func (m *future) dirtyAt(p *Pricer, _ *Bond, on Curves, basis float64) float64 {
	_, forward := m.lowestForward(p, on)
	return forward + 100*basis
}

func (*future) withFallback(_ *Bond, on Curves, _ float64) Curves { return on }

// bases compares a price with each deliverable, and also returns the index of the cheapest. Once there
// are no days left to finance, there is no implied repo, and the cheapest has the lowest price per factor.
func (m *future) bases(p *Pricer, on Curves, price float64) (all []Basis, cheapest int) {
	allFinanced := !slices.ContainsFunc(m.basket, func(d delivery) bool { return d.days == 0 })
	best := math.Inf(-1)
	for i := range m.basket {
		d := &m.basket[i]
		c, invoiced := m.carry(p, d, on), price*d.factor
		basis := Basis{m.terms.Deliverables[i], d.factor, c.clean - invoiced, c.forward() - invoiced, math.NaN()}
		if d.days > 0 {
			basis.ImpliedRepo = (invoiced - c.cost) / c.financed
		}
		cheapness := -c.forward() / d.factor
		if allFinanced {
			cheapness = basis.ImpliedRepo
		}
		if cheapness > best {
			best, cheapest = cheapness, i
		}
		all = append(all, basis)
	}
	return all, cheapest
}

func (m *future) exposures(p *Pricer, _ *Bond, on Curves, _ float64) []exposure {
	d, _ := m.lowestForward(p, on)
	if d == nil {
		return nil
	}
	c, all := m.carry(p, d, on), m.bullet.exposures(p, d.Bond, on, d.Spread)
	growth := 1 + c.repo*d.days/m.yearDays
	for i := range all {
		all[i].risk *= growth / d.factor
	}
	if m.terms.RepoRate != nil || d.days == 0 {
		return all
	}
	// The repo rate is the curve's from settlement to delivery, so it moves too.
	curve, from, to := on.Discount, d.Bond.time[0], d.delivered.time[0]
	byLog := c.financed * m.yearDays / d.days * growth / d.factor
	return append(all, exposure{curve, from, byLog * curve.logSlope(from)}, exposure{curve, to, -byLog * curve.logSlope(to)})
}

func (m *future) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	switch {
	case m.basket == nil:
		return ErrDeliverable
	case on.Discount == nil:
		return ErrNoCurve
	case q.Kind != CleanPrice && q.Kind != DirtyPrice && q.Kind != OAS:
		return errQuoteKind
	}
	lowest, forward := m.lowestForward(p, on)
	price, basis := q.Value, (q.Value-forward)/100
	if q.Kind == OAS {
		price, basis = forward+100*q.Value, q.Value
	}
	if !isPrice(price) || !isFinite(basis) {
		return ErrNotFinite
	}
	_, cheapest := m.bases(p, on, price)
	d := &m.basket[cheapest]
	invoice := price*d.factor + d.delivered.accrued
	p.load(d.delivered, nil)
	y, err := p.solveYield(d.delivered, invoice)
	if err != nil {
		return err
	}

	per := m.size / d.factor * invoice
	*out = measure.Unit{Clean: price, Dirty: price, Cheapest: uint16(cheapest), Extrapolated: lowest.Bond.lastTime() > on.Discount.lastNode}
	out.OAS, out.DV01, out.DollarConvexity = basis, per*y.modified*basisPoint, per*y.convexity
	out.Modified01 = out.DV01
	exposures := m.exposures(p, b, on, basis)
	b.market.allocate(exposures, m.size*basisPoint, &out.KR01)
	for _, e := range exposures {
		out.Effective01 += e.risk * m.size * basisPoint
	}
	p.bumpCurves(b, on, basis, out)
	return nil
}

func (m *future) measures(u *measure.Unit, view *DerivativeMeasures) {
	view.ParRate, view.Cheapest = math.NaN(), m.terms.Deliverables[u.Cheapest]
}

func (m *future) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	d.Basket, _ = m.bases(p, v.On, v.Measures.Clean)
	d.CashFlows = []CashFlow{}
}

// age takes the deliverables along, each at its spread.
func (m *future) age(p *Pricer, v *Valuation, then *Market) (*Bond, []Receipt, error) { //nolint:unparam // a swap has receipts
	later, err := then.resolveLaterOrMatured(v.Terms, nil, v.Bond)
	if later == nil {
		return nil, nil, err
	}
	basket := make([]Deliverable, len(m.basket))
	for i := range basket {
		basket[i] = m.basket[i].Deliverable
		basket[i].Bond, err = then.Resolve(basket[i].Terms, Overrides{})
		if err != nil {
			return nil, nil, err
		}
	}
	later, err = p.WithBasket(later, basket)
	return later, nil, err
}
