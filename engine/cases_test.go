package engine

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func day(text string) Date {
	if text == "" {
		return NoDate
	}
	return NewDate(must(time.Parse(time.DateOnly, text)).Date())
}

func tenors(names ...string) (all []Tenor) {
	for _, name := range names {
		n, unit := must(strconv.Atoi(name[:len(name)-1])), name[len(name)-1]
		all = append(all, map[byte]Tenor{'D': {Days: n}, 'M': {Months: n}, 'Y': {Months: 12 * n}}[unit])
	}
	return all
}

func near(t interface{ Errorf(string, ...any) }, what string, got, want, tolerance float64) {
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.15g, want %.15g within %.1g", what, got, want, tolerance)
	}
}

type caseCurve struct {
	Interp      Interp
	Compounding Compounding
	Nodes       []struct {
		Tenor string
		Zero  float64
	}
}

func (c *caseCurve) build(m *Market) *Curve {
	if c == nil {
		return nil
	}
	spec := CurveSpec{Interp: c.Interp, Compounding: c.Compounding}
	for _, n := range c.Nodes {
		spec.Nodes = append(spec.Nodes, Node{Tenor: tenors(n.Tenor)[0], Rate: n.Zero})
	}
	return must(m.Curve(spec))
}

type caseTerms struct {
	Maturity        string
	DatedDate       string          `json:"dated_date"`
	FirstCoupon     string          `json:"first_coupon"`
	LastCoupon      string          `json:"last_coupon"`
	CouponRate      float64         `json:"coupon_rate"`
	CouponFreq      int             `json:"coupon_freq"`
	SettlementDays  int             `json:"settlement_days"`
	ExDividendDays  int             `json:"ex_dividend_days"`
	DayCount        DayCount        `json:"day_count"`
	YieldConvention YieldConvention `json:"yield_convention"`
	Redemption      float64
	Calendar        Calendar
}

type referenceCase struct {
	Name, Date string
	KeyRates   []string `json:"key_rates"`
	Settings   struct {
		BumpBP float64 `json:"bump_bp"`
	}
	Instrument caseTerms
	Curve      *caseCurve
	MovedCurve *caseCurve `json:"moved_curve"`
	Price      struct {
		Price json.RawMessage
		Yield *float64
	}
	Expect      map[string]json.RawMessage
	ExpectMoved map[string]json.RawMessage `json:"expect_moved"`
	Tolerance   float64
}

func (c *referenceCase) run(t *testing.T, p *Pricer) {
	if c.KeyRates == nil {
		c.KeyRates = []string{"10Y"}
	}
	m, in := must(NewMarket(day(c.Date), tenors(c.KeyRates...), cmp.Or(c.Settings.BumpBP, 1))), c.Instrument
	b := must(m.Resolve(Terms{
		Maturity: day(in.Maturity), DatedDate: day(in.DatedDate), FirstCoupon: day(in.FirstCoupon), LastCoupon: day(in.LastCoupon),
		CouponRate: in.CouponRate, Redemption: in.Redemption, CouponFreq: in.CouponFreq, SettlementDays: in.SettlementDays,
		ExDividendDays: in.ExDividendDays, DayCount: in.DayCount, Calendar: in.Calendar, YieldConvention: in.YieldConvention,
	}, Overrides{}))
	var q Quote
	if c.Price.Yield != nil {
		q = Quote{Yield, *c.Price.Yield}
	} else {
		q = Quote{CleanPrice, decode[float64](c.Price.Price)}
	}
	out := priced(t, p, b, c.Curve.build(m), q)
	c.check(t, b, &out, c.Expect)
	if c.MovedCurve != nil {
		out = priced(t, p, b, c.MovedCurve.build(m), Quote{ZSpread, out.ZSpread})
		c.check(t, b, &out, c.ExpectMoved)
	}
}

func priced(t interface{ Fatalf(string, ...any) }, p *Pricer, b *Bond, c *Curve, q Quote) (out Measures) {
	if err := p.Price(b, c, q, &out); err != nil {
		t.Fatalf("pricing %v: %v", q, err)
	}
	return out
}

func decode[T any](data []byte) (v T) {
	err := json.Unmarshal(data, &v)
	return must(v, err)
}

func (c *referenceCase) check(t *testing.T, b *Bond, out *Measures, expect map[string]json.RawMessage) {
	numbers := map[string]float64{
		"clean_price": out.Clean, "dirty_price": out.Dirty, "accrued": out.Accrued, "ytm": out.YTM, "dv01": out.DV01,
		"duration_macaulay": out.Macaulay, "duration_modified": out.Modified, "convexity": out.Convexity, "z_spread": out.ZSpread,
	}
	// The references bump by 1 bp where the engine takes the derivative.
	bumpTolerance := cmp.Or(c.Tolerance, 2e-5*max(1, out.Effective))
	for field, raw := range expect {
		switch field {
		case "settlement":
			if want := decode[string](raw); b.Settlement().String() != want {
				t.Errorf("settlement = %v, want %s", b.Settlement(), want)
			}
		case "curve_extrapolated":
			if out.Extrapolated != decode[bool](raw) {
				t.Errorf("%s = %v", field, out.Extrapolated)
			}
		case "krd":
			want := decode[map[string]float64](raw)
			for k, key := range c.KeyRates {
				near(t, "krd "+key, out.KRD[k], want[key], bumpTolerance)
			}
		case "duration_effective":
			near(t, field, out.Effective, decode[float64](raw), bumpTolerance)
		default:
			want := decode[float64](raw)
			near(t, field, numbers[field], want, cmp.Or(c.Tolerance, 1e-8*max(1, math.Abs(want))))
		}
	}
}

func runCases(t *testing.T, path string) {
	p := NewPricer(Solver{})
	for line := range strings.Lines(string(must(os.ReadFile(path)))) {
		c := decode[referenceCase]([]byte(line))
		if !strings.HasPrefix(string(c.Price.Price), `"`) { // reading 32nds is not the engine's job
			t.Run(c.Name, func(t *testing.T) { c.run(t, p) })
		}
	}
}

func TestOwnCases(t *testing.T) {
	runCases(t, "../testdata/engine/quantlib.jsonl")
	runCases(t, "../testdata/engine/conventions.jsonl")
}

func TestReferenceCases(t *testing.T) {
	for _, name := range []string{"quantlib", "treasury-notes", "pitfalls"} {
		runCases(t, shareddata.Path(t, "cases/"+name+".jsonl"))
	}
}

func TestExcelPrices(t *testing.T) {
	text := string(must(os.ReadFile(shareddata.Path(t, "files/excel-price.csv"))))
	date := func(s string) Date { return NewDate(must(time.Parse("1/2/2006", strings.Fields(s)[0])).Date()) }
	number := func(s string) float64 { return must(strconv.ParseFloat(s, 64)) }
	p, checked := NewPricer(Solver{}), map[DayCount]int{}
	for _, row := range must(csv.NewReader(strings.NewReader(strings.TrimPrefix(text, "\ufeff"))).ReadAll()) {
		terms := Terms{
			Maturity: date(row[1]), CouponRate: number(row[2]), Redemption: number(row[4]), YieldConvention: Street,
			CouponFreq: map[string]int{"Annual": 1, "SemiAnnual": 2, "Quarterly": 4}[row[5]],
			DayCount:   map[string]DayCount{"ActualActual": ActAct, "UsPsa30_360": Thirty360, "Europ30_360": ThirtyE360}[row[6]],
		}
		// Excel departs from the market on the other day counts, and on 30/360 near month ends.
		if _, d := terms.Maturity.split(); terms.DayCount == "" || terms.DayCount != ActAct && d >= 28 {
			continue
		}
		b := must(must(NewMarket(date(row[0]), tenors("1Y"), 1)).Resolve(terms, Overrides{}))
		want := number(row[7])
		near(t, strings.Join(row, " "), priced(t, p, b, nil, Quote{Yield, number(row[3])}).Clean, want, 1e-8*want)
		checked[terms.DayCount]++
	}
	if len(checked) != 3 {
		t.Errorf("rows checked: %v", checked)
	}
}
