package query_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// The codes as a client sees them.
const badRequest, notFound, infeasible = "bad_request", "not_found", "infeasible"

// trialDesk is a book to ask what-if, hedge and IRR questions of.
type trialDesk struct {
	testing.TB
	*state.Book
}

func newTrialDesk(t testing.TB, events ...string) trialDesk {
	t.Helper()
	return trialDesk{t, state.New(state.Options{})}.send(append([]string{`{"kind":"clock","date":"2026-03-24"}`}, events...)...)
}

func (d trialDesk) send(events ...string) trialDesk {
	d.Helper()
	source, err := eventfile.Options{}.Open([]string{"-"}, strings.NewReader(strings.Join(events, "\n")))
	d.must(err)
	defer source.Close()
	for {
		step, err := source.Next()
		if errors.Is(err, io.EOF) {
			return d
		}
		d.must(err)
		for _, diagnostic := range d.Apply(step) {
			if diagnostic.Code == messages.CodeInvalidEvent || diagnostic.Code == messages.CodeUnknownField {
				d.Fatal(diagnostic.Message)
			}
		}
	}
}

func (d trialDesk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func askDesk[Reply any](d trialDesk, name, request string) (reply Reply) {
	d.Helper()
	text, err := query.Answer(d.Book, name, []byte(request))
	d.must(err)
	d.must(json.Unmarshal(text, &reply))
	return reply
}

// refuses takes requests, each with its code and a part of its message.
func (d trialDesk) refuses(name string, cases [][3]string) {
	d.Helper()
	for _, c := range cases {
		_, err := query.Answer(d.Book, name, []byte(c[0]))
		if err == nil || string(coded.Of(err)) != c[1] || !strings.Contains(err.Error(), c[2]) {
			d.Errorf("%.200s gives %#v, want %s with %q", c[0], err, c[1], c[2])
		}
	}
}

func (d trialDesk) risk() messages.PortfolioRisk {
	d.Helper()
	risk, err := d.Portfolio("P")
	d.must(err)
	return risk
}

func (d trialDesk) near(what string, got, want messages.Number, tolerance float64) {
	d.Helper()
	if !(math.Abs(float64(got-want)) <= tolerance) && (!got.IsNull() || !want.IsNull()) {
		d.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func (d trialDesk) sameRisk(got, want messages.PortfolioRisk) {
	d.Helper()
	type figure struct {
		name      string
		got, want messages.Number
	}
	figures := []figure{
		{"mv", got.MV, want.MV}, {"dv01", got.DV01, want.DV01}, {"cs01", got.CS01, want.CS01}, {"ytm", got.YTM, want.YTM},
		{"convexity", got.Convexity, want.Convexity}, {"z_spread", got.ZSpread, want.ZSpread},
	}
	for k, rung := range want.KR01 {
		figures = append(figures, figure{rung.Key, got.KR01[k].Value, rung.Value})
	}
	for g, group := range want.Groups {
		figures = append(figures, figure{fmt.Sprint(group.Key), got.Groups[g].MV, group.MV})
	}
	for _, f := range figures {
		d.near(f.name, f.got, f.want, 1e-9*max(1, math.Abs(float64(f.want))))
	}
	if got.Date != want.Date || got.Unpriced != want.Unpriced || fmt.Sprint(got.Flags) != fmt.Sprint(want.Flags) {
		d.Errorf("got %v with %d unpriced and %v, want %v with %d and %v", got.Date, got.Unpriced, got.Flags, want.Date, want.Unpriced, want.Flags)
	}
}

var keyYears = map[string]float64{"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10, "15Y": 15, "20Y": 20, "30Y": 30}

// keyRateCurve is linear between the key rates, so that moving its nodes is exactly a shock.
func keyRateCurve(id string, level float64, moveBP func(key string) float64) string {
	var nodes []string
	for key, years := range keyYears {
		nodes = append(nodes, fmt.Sprintf(`{"tenor":%q,"zero":%v}`, key, level+0.002*math.Sqrt(years)+moveBP(key)/1e4))
	}
	return fmt.Sprintf(`{"kind":"curve","id":%q,"interp":"linear_zero","nodes":[%s]}`, id, strings.Join(nodes, ","))
}

func everyTrialCurve(moveBP func(key string) float64) string {
	return strings.Join([]string{
		keyRateCurve("USD", 0.035, moveBP), keyRateCurve("SOFR", 0.033, moveBP), keyRateCurve("USD-real", 0.01, moveBP), keyRateCurve("EUR", 0.02, moveBP),
	}, "\n")
}

func parallelBP(bp float64) func(string) float64 { return func(string) float64 { return bp } }

// heldBond gives a bond's terms, its quote and, unless the face is 0, a position in portfolio P.
func heldBond(id, terms, quote string, face float64) string {
	events := fmt.Sprintf("{\"kind\":\"instrument\",\"id\":%q,%s}\n{\"kind\":\"price\",\"instrument\":%[1]q,%[3]s}", id, terms, quote)
	if face != 0 {
		events += fmt.Sprintf("\n{\"kind\":\"position\",\"portfolio\":\"P\",\"instrument\":%q,\"face\":%v}", id, face)
	}
	return events
}

// mixedTrialDesk holds every type of bond, long and short, in two currencies. T2, T5 and T30 are not held.
func mixedTrialDesk(t testing.TB) trialDesk {
	return newTrialDesk(t, everyTrialCurve(parallelBP(0)),
		`{"kind":"settings","group_by":[["sector"],["maturity_bucket"]]}`, `{"kind":"fx","base":"EUR","quote":"USD","rate":1.1}`,
		heldBond("T2", `"convention":"UST","coupon_rate":0.04,"maturity":"2028-02-15"`, `"price":100.2`, 0),
		heldBond("T5", `"convention":"UST","coupon_rate":0.04,"maturity":"2031-02-15"`, `"price":100.1`, 0),
		heldBond("T10", `"convention":"UST","coupon_rate":0.0425,"maturity":"2036-04-05"`, `"price":101`, 10e6),
		heldBond("T30", `"convention":"UST","coupon_rate":0.045,"maturity":"2055-11-15"`, `"price":99`, 0),
		heldBond("bill", `"type":"bill","maturity":"2026-09-17"`, `"discount_rate":0.036`, 3e6),
		heldBond("bank", `"convention":"US corp","coupon_rate":0.05,"maturity":"2033-08-01","meta":{"sector":"banks"}`, `"z_spread":0.01`, 4e6),
		heldBond("short", `"convention":"US corp","coupon_rate":0.06,"maturity":"2046-01-10","meta":{"sector":"energy"}`, `"z_spread":0.015`, -2e6),
		heldBond("call", `"convention":"US corp","coupon_rate":0.055,"maturity":"2036-07-15","calls":[{"date":"2029-07-15","price":100}],"meta":{"sector":"banks"}`, `"oas":0.008`, 5e6),
		heldBond("frn", `"type":"floater","coupon_freq":4,"day_count":"ACT/360","maturity":"2031-06-15","quoted_margin":0.007,"current_rate":0.042,"forward_curve":"SOFR"`, `"price":100.1`, 6e6),
		heldBond("tips", `"type":"linker","convention":"UST","coupon_rate":0.015,"maturity":"2034-01-15","index_ratio":1.2`, `"price":99`, 2e6),
		heldBond("bund", `"convention":"Bund","coupon_rate":0.025,"maturity":"2035-02-15"`, `"price":99.5`, 3e6))
}

// FuzzAnalysis looks for a request that would bring a processor down, or change its book.
func FuzzAnalysis(f *testing.F) {
	for _, seed := range []string{
		`{"portfolio":"P","trades":[{"instrument":"T2","face":1e6,"price":99}],"holdings":true,"shock":{"parallel_bp":25,"days":1400,"fx":{"EUR":0.1}}}`,
		`{"portfolio":"P","scenario_risk":true,"scenarios":[{"days":54900,"butterfly_bp":9999,"long":"200Y"},{"spreads":[{"bp":-9999}],"parallel_bp":-9999}]}`,
		`{"portfolio":"P","history":{"curves":[{"id":"USD","tenors":["1D","200Y"],"days":[{"date":"2025-01-01","rates":[0.4,-0.4]},{"date":"2025-01-02","rates":[0,0.3]}]}]}}`,
		`{"portfolio":"P","method":"key_rates","partial":true,"lot":1e-6,"candidates":["frn","call",{"instrument":"x","kr01":{"2Y":1e30}}],"target":{"kr01":{"5Y":1}}}`,
		`{"method":"immunize","candidates":["T2","T30"],"liabilities":[{"date":"150Y","amount":1e15}],"liability_yield":-0.99}`,
		`{"cashflows":[-1e30,1e-300,5,-4,1e30],"frequency":366}`, `{"portfolio":"P"}`,
	} {
		f.Add(seed)
	}
	books := []*state.Book{mixedTrialDesk(f).Book, state.New(state.Options{})}
	before, _ := json.Marshal(books[0].Portfolios())
	f.Fuzz(func(t *testing.T, request string) {
		for _, book := range books {
			for _, name := range []string{"whatif", "hedge", "irr"} {
				if _, err := query.Answer(book, name, []byte(request)); err != nil && strings.Contains(err.Error(), "unsupported value") {
					t.Errorf("%s cannot write its reply: %v", name, err)
				}
			}
		}
		if after, _ := json.Marshal(books[0].Portfolios()); string(after) != string(before) {
			t.Errorf("the book has changed to %s", after)
		}
	})
}
