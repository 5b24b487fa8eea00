package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

// The ledger of a desk's month. It knows only 30/360 accrual, T+1 settlement and sums, and nothing of keyrate.

type ledgerBond struct {
	id, sector string
	coupon     float64 // percent
	maturity   time.Time
	callable   bool
	price      float64 // the true clean price now
}

func nextWeekday(day time.Time) time.Time {
	for day = day.AddDate(0, 0, 1); day.Weekday() == time.Saturday || day.Weekday() == time.Sunday; {
		day = day.AddDate(0, 0, 1)
	}
	return day
}

// earned returns the accrued interest for a trade of that day, less every coupon that is still to come.
// Its change between two days is the accrual and the coupons between them.
func (b *ledgerBond) earned(day time.Time) float64 {
	settles, last, toCome := nextWeekday(day), b.maturity, 0.0
	for last.After(settles) {
		last, toCome = last.AddDate(0, -6, 0), toCome+b.coupon/2
	}
	days := 360*(settles.Year()-last.Year()) + 30*int(settles.Month()-last.Month()) + settles.Day() - last.Day()
	return b.coupon*float64(days)/360 - toCome
}

type ledgerHolding struct{ portfolio, bond string }

type ledgerTrade struct {
	id string
	ledgerHolding
	date        time.Time
	face, price float64
	version     int
	sent        int     // the last version that a blotter has had
	shown       int     // the last that a sheet of holdings has had
	known       float64 // its face as the book has been told, by a blotter or within a sheet of holdings
}

type ledger struct {
	bonds   []*ledgerBond
	opening []*ledgerTrade // the first day's holdings, as if bought at its close
	trades  []*ledgerTrade
}

func (l *ledger) bond(id string) *ledgerBond {
	return l.bonds[slices.IndexFunc(l.bonds, func(b *ledgerBond) bool { return b.id == id })]
}

// faces adds up one figure of each trade, and leaves out the holdings that come to nothing.
func (l *ledger) faces(of func(*ledgerTrade) float64) map[ledgerHolding]float64 {
	faces := map[ledgerHolding]float64{}
	for _, t := range slices.Concat(l.opening, l.trades) {
		faces[t.ledgerHolding] += of(t)
	}
	maps.DeleteFunc(faces, func(_ ledgerHolding, face float64) bool { return face == 0 })
	return faces
}

// gain is the change in a portfolio's value, plus its coupons, less what its trades cost.
func (l *ledger) gain(portfolio string, today time.Time) (gain float64) {
	for _, t := range slices.Concat(l.opening, l.trades) {
		if b := l.bond(t.bond); t.portfolio == portfolio {
			gain += t.face / 100 * (b.price + b.earned(today) - t.price - b.earned(t.date))
		}
	}
	return gain
}

func (l *ledger) isAllSent() bool {
	return !slices.ContainsFunc(l.trades, func(t *ledgerTrade) bool { return t.sent != t.version })
}

func iso(day time.Time) string { return day.Format(time.DateOnly) }

// termsFile has the whole terms, with what no sheet has: exact coupons and a call schedule.
func (l *ledger) termsFile(day time.Time) string {
	var file strings.Builder
	for _, b := range l.bonds {
		calls := ""
		if b.callable {
			calls = fmt.Sprintf(`,"calls":[{"date":%q,"price":102},{"date":%q,"price":100}]`, iso(b.maturity.AddDate(-2, 0, 0)), iso(b.maturity.AddDate(-1, 0, 0)))
		}
		fmt.Fprintf(&file, `{"kind":"instrument","id":%q,"as_of":%q,"coupon_rate":"%g%%","maturity":%q,"coupon_freq":2,"day_count":"30/360",`+
			`"calendar":"weekends","settlement_days":1,"meta":{"sector":%q,"issuer":"of %s"}%s}`+"\n", b.id, iso(day), b.coupon, iso(b.maturity), b.sector, b.id, calls)
	}
	return file.String()
}

// columns are a bond's as a custodian writes them, with the coupon rounded.
func (b *ledgerBond) columns() string {
	return fmt.Sprintf("%s,%.2f,%s,%s", b.id, math.Round(b.coupon*100)/100, iso(b.maturity), b.sector)
}

// holdingsSheet gives the holdings at a day's close as the back office has them now, with that day's terms and prices.
func (l *ledger) holdingsSheet(day time.Time, closed map[string]ledgerBond) string {
	faces := l.faces(func(t *ledgerTrade) float64 {
		if t.date.After(day) {
			return 0
		}
		t.known, t.shown = t.face, t.version
		return t.face
	})
	var rows []string
	for h, face := range faces {
		b := closed[h.bond]
		rows = append(rows, fmt.Sprintf("%s,%s,%s,%.0f,%.4f\n", iso(day), h.portfolio, b.columns(), face, b.price))
	}
	slices.Sort(rows)
	return "As Of,Portfolio,ID,Coupon (%),Maturity,Sector,Face,Price\n" + strings.Join(rows, "")
}

// blotter gives the latest form of each trade that has not been sent and, if it is cumulative, of all the others.
func (l *ledger) blotter(cumulative, versioned bool) string {
	sheet := "Trade ID,Trade Date,Portfolio,Instrument,Side,Face,Price,Status,Version\n"
	for _, t := range l.trades {
		if t.sent == t.version && !cumulative {
			continue
		}
		t.sent, t.known = t.version, t.face
		side, face, status, version := "Buy", math.Abs(t.face), "Done", ""
		if t.face < 0 {
			side = "Sell"
		} else if t.face == 0 {
			face, status = 1000, "Cancelled"
		}
		if versioned {
			version = fmt.Sprint(t.version)
		}
		sheet += fmt.Sprintf("%s,%s,%s,%s,%s,%.0f,%.4f,%s,%s\n", t.id, iso(t.date), t.portfolio, t.bond, side, face, t.price, status, version)
	}
	return sheet
}
