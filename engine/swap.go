package engine

import (
	"cmp"
	"math"
	"slices"
)

// Swap exchanges a fixed rate for an index. A positive face receives the fixed rate.
const Swap Type = "swap"

func init() {
	instrumentTypes[Swap] = &instrumentType{
		takes: []string{"coupon_rate", "quoted_margin", "forward_curve", "convention"}, riskFree: true, derivative: true,
		validate: validateSwap, resolve: resolveSwap,
	}
}

// swapMarket is a convention of swaps. Its name is also that of its index and of its forward curve.
type swapMarket struct {
	currency             string
	calendar             Calendar
	fixedDays, floatDays DayCount
	termMonths           int // of the index; 0 for one that compounds daily
	spotDays, paymentLag int // business days; a term rate is fixed spotDays before its period
	discount             string
}

var swapMarkets = map[string]*swapMarket{
	"SOFR":      {"USD", SOFR, Act360, Act360, 0, 2, 2, "SOFR"},
	"ESTR":      {"EUR", TARGET, Act360, Act360, 0, 2, 1, "ESTR"},
	"SONIA":     {"GBP", UK, Act365F, Act365F, 0, 0, 0, "SONIA"},
	"EURIBOR6M": {"EUR", TARGET, ThirtyE360, Act360, 6, 2, 0, "ESTR"},
	"EURIBOR3M": {"EUR", TARGET, ThirtyE360, Act360, 3, 2, 0, "ESTR"},
}

// swapConvention is Convention for a name of swapMarkets.
func swapConvention(name string) (Terms, bool) {
	m := swapMarkets[name]
	if m == nil {
		return Terms{}, false
	}
	return Terms{
		Type: Swap, DayCount: m.fixedDays, CouponFreq: 1, Calendar: m.calendar, Features: &Features{SwapConvention: name, KeepsDayNumber: true},
	}, true
}

// SpotSwap returns the terms, but for the fixed rate, of a swap that is dealt on a date. It reports false unless the convention is a swap's.
func SpotSwap(convention string, dealt Date, tenor Tenor) (Terms, bool) {
	t, known := swapConvention(convention)
	if known {
		days := t.openDays()
		t.DatedDate = days.advance(days.following(dealt), t.swapMarket().spotDays)
		t.Maturity = tenor.From(t.DatedDate)
	}
	return t, known
}

func (t *Terms) swapMarket() *swapMarket { return swapMarkets[t.features().SwapConvention] }

func validateSwap(t Terms) error {
	m := t.swapMarket()
	switch {
	case m == nil:
		return wrong("convention", "a swap needs SOFR, ESTR, SONIA, EURIBOR6M or EURIBOR3M")
	case t.DatedDate == NoDate:
		return wrong("dated_date", "a swap needs the day that it starts")
	case t.Maturity-t.DatedDate > maxYears*366:
		return wrong("dated_date", "%v is over %d years before maturity", t.DatedDate, maxYears)
	case !(math.Abs(t.QuotedMargin) < 1):
		return notARate("quoted_margin", t.QuotedMargin)
	case 12/t.CouponFreq < m.termMonths:
		return wrong("coupon_freq", "the fixed leg cannot pay more often than the floating one, which is every %d months", m.termMonths)
	}
	return t.refuseBondTerms()
}

// swapPeriod is one of the floating leg's. The fixed leg's periods each end with one of them.
type swapPeriod struct {
	start, end, paid Date
	fixedFrom        Date    // the start of the fixed leg's period
	fixed            float64 // the years of that period, if it ends here; else 0
}

// swapPeriods returns those that are paid after a date.
func (t *Terms) swapPeriods(after Date) []swapPeriod {
	market, days, floating := t.swapMarket(), t.openDays(), newSchedule(t)
	fixedMonths := floating.months
	floating.months = cmp.Or(market.termMonths, fixedMonths)
	first, start := floating.index(t.DatedDate)+1, days.modifiedFollowing(t.DatedDate)
	periods := make([]swapPeriod, 0, 1-first)
	for k, fixedFrom := first, start; k <= 0; k++ {
		c := swapPeriod{start: start, end: days.modifiedFollowing(floating.date(k)), fixedFrom: fixedFrom}
		if c.end <= start { // the roll has left nothing of a stub
			continue
		}
		c.paid, start = days.advance(c.end, market.paymentLag), c.end
		if k*floating.months%fixedMonths == 0 {
			c.fixed, fixedFrom = t.fixedYears(fixedFrom, c.end), c.end
		}
		if c.paid > after {
			periods = append(periods, c)
		}
	}
	return periods
}

func (t *Terms) fixedYears(start, end Date) float64 {
	fixed := newSchedule(t)
	return t.DayCount.periods(start, end, &fixed) / float64(t.CouponFreq)
}

// swap is the model of a swap. Its days count from the valuation date, and take little room so that a curve move finds them in the cache.
type swap struct {
	bullet
	payments      []swapPayment
	paidDays      []uint16 // by payment
	growthDays    []uint16 // the index is projected from each to the next, for each payment after the fixed ones
	fixedPayments int      // how many payments at the start are known in full
	fixedRate     float64
	endGap        uint8 // among the key rates, of the last of growthDays

	level   float64 // of the index, for a fixing that a later date lacks
	assumed Date
}

// swapPayment is the fixed leg's less the floating leg's, per 100: known + weight × the index's growth.
type swapPayment struct {
	known, weight     float64
	fixedYears        float64
	paidGap, startGap uint8 // among the key rates
}

const maxSwapDays = math.MaxUint16

// indexLeg reads a swap's index on one date.
type indexLeg struct {
	resolver // with the floating leg's day count
	*swapMarket
}

func (r resolver) indexLeg() *indexLeg {
	leg := &indexLeg{r, r.swapMarket()}
	leg.DayCount = leg.floatDays
	if r.earlier != nil {
		leg.assumeFixings(r.earlier.market.date, r.earlier.model.(*swap).level)
	}
	return leg
}

// assumeFixings keeps the index at one level from its last fixing on, or from about some day if that is later.
func (l *indexLeg) assumeFixings(from Date, level float64) {
	const longestClosure = 7
	known := slices.Clone(l.fixings.through(l.market.date))
	from -= longestClosure
	if len(known) > 0 {
		from = max(from, known[len(known)-1].Date+1)
	}
	for day := l.days.following(from); day < l.market.date; day = l.days.advance(day, 1) {
		known = append(known, Fixing{day, level})
	}
	l.fixings = known
}

// earned returns what the index has earned on 1 in a period, as far as it is known, and by the valuation date.
func (l *indexLeg) earned(c *swapPeriod) (dailyInterest, error) {
	today, nothing := l.market.date, dailyInterest{until: c.start}
	if l.termMonths == 0 {
		if c.start > today {
			return nothing, nil
		}
		return l.sumFixings(c.start, c.end, min(today, c.end), func(day Date) Date { return day })
	}
	fixedOn := l.days.advance(c.start, -l.spotDays)
	if fixedOn > today || fixedOn == today && !l.fixings.has(today) {
		return nothing, nil
	}
	rate, err := l.fixingFor(fixedOn)
	return dailyInterest{rate * l.yearsBetween(c.start, c.end), rate * l.yearsBetween(c.start, max(today, c.start)), c.end}, err
}

// known returns a period's net payment per 100, if the index earned no more than it has.
func (l *indexLeg) known(c *swapPeriod, index dailyInterest) float64 {
	return 100 * (l.CouponRate*c.fixed - index.earned - l.QuotedMargin*l.yearsBetween(c.start, c.end))
}

func resolveSwap(r resolver) (*Bond, error) {
	today, leg := r.market.date, r.indexLeg()
	periods := r.swapPeriods(today)
	if len(periods) == 0 {
		return nil, ErrMatured
	}
	if periods[len(periods)-1].paid-today > maxSwapDays {
		return nil, wrong("maturity", "%v is over %d years away", r.Maturity, maxSwapDays/366)
	}
	both := &struct { // side by side in memory
		Bond
		swap
	}{Bond: Bond{market: r.market, ratio: 1, factor: 1, freq: float64(r.CouponFreq), settlement: today}}
	b, m, days := &both.Bond, &both.swap, make([]uint16, 2*len(periods)+1)
	b.model, m.fixedRate, m.level = m, r.CouponRate, r.CouponRate
	m.payments, m.paidDays, m.growthDays = make([]swapPayment, len(periods)), days[:len(periods)], days[len(periods):len(periods)]
	if latest, known := leg.fixings.latest(minDate, today); known {
		m.level = latest.Value
	}
	for i := range periods {
		c := &periods[i]
		index, err := leg.earned(c)
		if err != nil {
			return nil, err
		}
		m.paidDays[i] = uint16(c.paid - today)
		m.payments[i] = swapPayment{leg.known(c, index), -100 * (1 + index.earned), c.fixed, r.market.gapOf(c.paid), r.market.gapOf(index.until)}
		switch {
		case len(m.growthDays) > 0:
			m.growthDays = append(m.growthDays, uint16(c.end-today))
		case index.until < c.end:
			m.growthDays = append(m.growthDays, uint16(index.until-today), uint16(c.end-today))
		default:
			m.fixedPayments++
		}
		m.endGap = r.market.gapOf(c.end)
		until := min(today, c.end)
		if c.fixed != 0 && until > c.fixedFrom {
			b.accrued += 100 * r.CouponRate * r.fixedYears(c.fixedFrom, until)
		}
		if until > c.start {
			b.accrued -= 100 * (index.accrued + r.QuotedMargin*leg.yearsBetween(c.start, until))
		}
	}
	last := r.days.advance(today, -1)
	if leg.termMonths == 0 && r.days.modifiedFollowing(r.DatedDate) <= last && last < periods[len(periods)-1].end && !leg.fixings.has(last) {
		m.assumed = last
	}
	return b, nil
}

// receipts is Receipts. The fixings since the earlier date decide what was paid.
func (m *swap) receipts(t Terms, fixings Fixings, earlier, later *Bond) (receipts []Receipt) {
	for _, c := range t.swapPeriods(earlier.market.date) {
		if later != nil && c.paid > later.market.date {
			break
		}
		leg := resolver{Terms: t, market: &Market{date: c.paid}, days: t.openDays(), fixings: fixings, earlier: earlier}.indexLeg()
		index, err := leg.earned(&c)
		if err != nil { // the fixings have a gap, and the caller asks again when that is filled
			index.earned = m.level * leg.yearsBetween(c.start, c.end)
		}
		receipts = append(receipts, Receipt{Date: c.paid, Interest: leg.known(&c, index), Scale: 1})
	}
	return receipts
}

// age has the index fix each day where the curve has it now, since the curve stays the same by tenor.
func (m *swap) age(_ *Pricer, v *Valuation, then *Market) (*Bond, []Receipt, error) {
	leg, today := resolver{Terms: v.Terms}.indexLeg(), v.Bond.market.date
	end := max(today.AddMonths(leg.termMonths), today+1)
	model, earlier := *m, *v.Bond
	model.level = math.Expm1(v.On.Forward.logDiscount(v.Bond.market.years(end))) / leg.yearsBetween(today, end)
	earlier.model = &model
	later, err := then.resolveLaterOrMatured(v.Terms, v.Fixings, &earlier)
	if err != nil {
		return nil, nil, err
	}
	return later, model.receipts(v.Terms, v.Fixings, &earlier, later), nil
}
