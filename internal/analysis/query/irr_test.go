package query_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/messages"
)

func (d trialDesk) irr(fields string) irr.Reply {
	d.Helper()
	return askDesk[irr.Reply](d, "irr", "{"+fields+"}")
}

func TestIRROfCashFlows(t *testing.T) {
	d := newTrialDesk(t)
	mortgage := fmt.Sprint(",", 1e5*0.005/(1-math.Pow(1.005, -360)))
	for _, c := range []struct {
		request        string
		irr, tolerance float64
		roots          int
	}{
		{`"cashflows":[-100,30,30,30,30]`, 0.0771, 5e-5, 1},
		{`"cashflows":[0,100,0,-121,0]`, 0.1, 1e-14, 1},
		{`"cashflows":[-100,1]`, -0.99, 1e-14, 1},
		{`"cashflows":[-1,1000]`, 999, 1e-10, 1},
		{`"cashflows":[-100,50,50]`, 0, 1e-15, 1},
		{`"cashflows":[-1e5` + strings.Repeat(mortgage, 360) + `]`, 0.005, 1e-14, 1},
		{`"cashflows":[-100,230,-132]`, 0.1, 1e-13, 2},
		{`"cashflows":[-100,230,-132],"guess":0.18`, 0.2, 1e-13, 2},
		// A repeated root is one, and rounding moves it by about its square or cube root.
		{`"cashflows":[-100,220,-121]`, 0.1, 1e-7, 1},
		{`"cashflows":[-1000,3300,-3630,1331]`, 0.1, 1e-5, 1},
		// QuantLib 1.29, CashFlows.yieldRate with Actual365Fixed, compounded annually.
		{`"cashflows":[{"date":"2028-02-29","amount":135000},{"date":"2026-01-15","amount":-250000},{"date":"2026-04-02","amount":40000},
			{"date":"2026-11-30","amount":-15000},{"date":"2027-06-18","amount":120000}]`, 0.0732907763449556, 1e-12, 1},
	} {
		r := d.irr(c.request)
		d.near(c.request[:min(len(c.request), 50)], messages.Number(r.IRR), messages.Number(c.irr), c.tolerance)
		if len(r.Roots) != c.roots || r.Multiple != (c.roots > 1) || len(r.Notes) != c.roots-1 {
			t.Errorf("%.50s gives %+v", c.request, r)
		}
	}
	r := d.irr(`"cashflows":[-100,2,2,102],"frequency":2`)
	d.near("annual", r.Annual, 0.0404, 1e-14)
	d.near("bond-equivalent", r.BondEquivalent, 0.04, 1e-14)
}

func TestEveryIRRIsFound(t *testing.T) {
	d, random := newTrialDesk(t), rand.New(rand.NewPCG(7, 8))
	for range 100 {
		// The flows are the coefficients of a product of (1 − (1+r)·v), one for each chosen rate.
		flows, rates := []float64{1}, []float64(nil)
		for n, rate := 1+random.IntN(5), -0.8; n > 0; n-- {
			rate += 0.05 + 0.6*random.Float64()
			rates, flows = append(rates, rate), append(flows, 0)
			for i := len(flows) - 1; i > 0; i-- {
				flows[i] -= (1 + rate) * flows[i-1]
			}
		}
		text, err := json.Marshal(flows)
		d.must(err)
		r := d.irr(`"cashflows":` + string(text))
		if len(r.Roots) != len(rates) {
			t.Fatalf("%s gives %v, want %v", text, r.Roots, rates)
		}
		for i, rate := range rates {
			d.near("a root", messages.Number(r.Roots[i]), messages.Number(rate), 1e-9)
		}
	}
}

func TestIRROfAPortfolio(t *testing.T) {
	d := newTrialDesk(t, heldBond("T2", `"convention":"UST","coupon_rate":0.04,"maturity":"2028-02-15"`, `"price":"100-05+"`, 20e6),
		heldBond("T10", `"convention":"UST","coupon_rate":0.0425,"maturity":"2036-02-15"`, `"price":99.25`, 10e6),
		`{"kind":"position","portfolio":"P","instrument":"ghost","face":1}`)
	r := d.irr(`"portfolio":"P"`)
	// QuantLib 1.29, CashFlows.yieldRate of both bonds' payments from settlement.
	d.near("IRR", messages.Number(r.IRR), 0.04248124635005071, 1e-12)
	if !strings.Contains(r.Notes[0], "left out: 1") {
		t.Errorf("notes %q", r.Notes)
	}
	if notes := strings.Join(mixedTrialDesk(t).irr(`"portfolio":"P"`).Notes, "\n"); !strings.Contains(notes, "floaters") || !strings.Contains(notes, "linkers") ||
		!strings.Contains(notes, "options") || !strings.Contains(notes, "currencies") {
		t.Errorf("the assumptions are %s", notes)
	}
}

func TestIRRRefusals(t *testing.T) {
	newTrialDesk(t, `{"kind":"portfolio","id":"empty"}`).refuses("irr", [][3]string{
		{`{}`, badRequest, "either"},
		{`{"portfolio":"empty","cashflows":[1]}`, badRequest, "either"},
		{`{"portfolio":"Q"}`, notFound, `"Q"`},
		{`{"portfolio":"empty"}`, infeasible, "no IRR"},
		{`{"cashflows":[100,30]}`, infeasible, "no IRR"},
		{`{"cashflows":[0,0]}`, infeasible, "no IRR"},
		{`{"cashflows":[-100,230,-133]}`, infeasible, "no IRR"},
		{`{"cashflows":[{"date":"2026-01-01","amount":-1},{"date":"2026-01-01","amount":2}]}`, infeasible, "no IRR"},
		{`{"cashflows":[-1,null]}`, badRequest, "cashflows[1].amount"},
		{`{"cashflows":[-1,"x"]}`, badRequest, "cashflows"},
		{`{"cashflows":[-1,{"date":"2026-01-01","amount":2}]}`, badRequest, "every flow"},
		{`{"cashflows":[{"date":"2026-02-30","amount":2}]}`, badRequest, "YYYY-MM-DD"},
		{`{"cashflows":[{"date":"2026-02-03","amount":2}],"frequency":2}`, badRequest, "without dates"},
	})
}
