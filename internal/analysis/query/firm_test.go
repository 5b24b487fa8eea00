package query_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/messages"
)

// firmOfZeros has P and Q under the firm, each with a million of the ten-year zero, and an index of a five-year one.
func firmOfZeros(t *testing.T) trialDesk {
	return newTrialDesk(t, flatFourPercent, heldBond("Z", tenYearZero+`,"name":"Oil strip","meta":{"sector":"oil"}`, `"z_spread":0`, 1e6),
		heldBond("Y", `"coupon_rate":0,"coupon_freq":1,"day_count":"ACT/365F","maturity":"2031-03-23"`, `"z_spread":0`, 0),
		`{"kind":"portfolio","id":"firm"}`, `{"kind":"portfolio","id":"P","parent":"firm","benchmark":"index"}`,
		`{"kind":"portfolio","id":"Q","parent":"firm","holdings":[{"instrument":"Z","face":1e6}]}`,
		`{"kind":"portfolio","id":"index","holdings":[{"instrument":"Y","face":7}]}`)
}

func TestATrialTradeIsJudgedByTheParentsLimits(t *testing.T) {
	d := firmOfZeros(t).send(fmt.Sprintf(`{"kind":"limit","id":"size","portfolio":"firm","measure":"mv","min":%v,"max":%v}`, 1.5*zeroWorth(0.04), 2.5*zeroWorth(0.04)))
	if r := d.whatIf(`"trades":[{"instrument":"Z","face":4e5}]`); len(r.Breaches) > 0 {
		t.Errorf("a small trade breaches %+v", r.Breaches)
	}
	r := d.whatIf(`"trades":[{"instrument":"Z","face":6e5}]`)
	if len(r.Breaches) != 1 || r.Breaches[0].Portfolio != "firm" || !r.Breaches[0].New {
		t.Fatalf("the breaches are %+v", r.Breaches)
	}
	d.near("the firm's value", r.Breaches[0].Value, 2.6*zeroWorth(0.04), 1e-6)
	if notes := d.hedge(`"portfolio":"P","candidates":["Z"]`).Notes; !strings.Contains(fmt.Sprint(notes), `limit "size" of "firm"`) {
		t.Errorf("selling all gives the notes %q", notes)
	}
}

func TestAParentIsShockedAndHedgedWhole(t *testing.T) {
	d := firmOfZeros(t)
	r := askDesk[whatif.Reply](d, "whatif", `{"portfolio":"firm","shock":{"parallel_bp":100}}`)
	d.near("the P&L", r.PnL, 2*(zeroWorth(0.05)-zeroWorth(0.04)), 1e-6)
	d.near("the hedge", messages.Number(askDesk[hedge.Reply](d, "hedge", `{"portfolio":"firm","candidates":["Z"]}`).Legs[0].Face), -2e6, 0)
}

func TestAShockedChildHasItsParentUnlessThatHasNotCome(t *testing.T) {
	d := firmOfZeros(t)
	if flags := d.whatIf(`"shock":{"parallel_bp":100}`).After.Flags; len(flags) > 0 {
		t.Errorf("under the firm, the flags are %v", flags)
	}
	d.send(`{"kind":"portfolio","id":"P","parent":"frim"}`)
	if flags := d.whatIf(`"shock":{"parallel_bp":100}`).After.Flags; flags[messages.CodeUnknownParent] != 1 {
		t.Errorf("under a misspelt parent, the flags are %v", flags)
	}
}

func TestTrackingErrorOfTwoZeros(t *testing.T) {
	d := firmOfZeros(t)
	r := d.whatIf(`"history":{"curves":[` + dailySeries(`"id":"USD","compounding":"continuous","tenors":["5Y"]`, "0.03", "0.031", "0.029") + `]}`)
	active := func(move float64) float64 { return math.Exp(-10*move) - math.Exp(-5*move) }
	d.near("the tracking error", *r.TrackingError, messages.Number((active(-0.002)-active(0.001))*math.Sqrt(252.0/2)), 1e-12)
}

func TestGroupingIsForOneAnswerAlone(t *testing.T) {
	d := firmOfZeros(t)
	r := askDesk[messages.PortfolioRisk](d, "portfolio", `{"portfolio":"P","group_by":"sector"}`)
	if len(r.Groups) != 1 || r.Groups[0].Key["sector"] != "oil" || len(r.Active.Groups) != 2 || len(d.risk().Groups) != 0 {
		t.Fatalf("the groups are %+v and %+v, and afterwards %+v", r.Groups, r.Active.Groups, d.risk().Groups)
	}
	d.near("the weight of what only the index has", r.Active.Groups[0].Weight, -1, 1e-12)
	d.near("the weight of oil", r.Active.Groups[1].Weight, 1, 1e-12)
	r = askDesk[messages.PortfolioRisk](d, "portfolio", `{"portfolio":"P","group_by":"name"}`)
	if r.Groups[0].Key["name"] != "Oil strip" {
		t.Errorf("the groups by name are %+v", r.Groups)
	}
	d.refuses("portfolio", [][3]string{{`{"portfolio":"P","group_by":7}`, badRequest, "group_by"}})
}

func TestSearchAndTheDaysTrades(t *testing.T) {
	d := firmOfZeros(t).send(`{"kind":"trade","id":"old","portfolio":"P","instrument":"Z","face":1}`, `{"kind":"clock","date":"2026-03-25"}`,
		`{"kind":"trade","id":"1","portfolio":"Q","instrument":"Z","face":5}`, `{"kind":"trade","id":"2","portfolio":"index","instrument":"Y","face":5}`,
		`{"kind":"trade","id":"1","portfolio":"Q","instrument":"Z","face":0}`)
	type listed struct {
		Instruments, Trades []struct {
			ID, Instrument string
			Cancelled      bool
		}
	}
	for _, c := range [][3]string{
		{"search", `{"text":"STRIP oil"}`, "{[{ Z false}] []}"}, {"search", `{"text":"strip gas"}`, "{[] []}"},
		{"trades", `{"portfolio":"firm"}`, "{[] [{1 Z true}]}"}, {"trades", `{"portfolio":"index"}`, "{[] [{2 Y false}]}"},
	} {
		if got := fmt.Sprint(askDesk[listed](d, c[0], c[1])); got != c[2] {
			t.Errorf("%s %s gives %s, want %s", c[0], c[1], got, c[2])
		}
	}
	d.refuses("search", [][3]string{{`{"text":" "}`, badRequest, "text"}})
	d.refuses("trades", [][3]string{{`{"portfolio":"none"}`, notFound, "none"}})
}
