package state_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/shareddata"
	"github.com/keyrate/keyrate/messages"
)

// bondCase is one bond's events and what an independent source says of it.
type bondCase struct {
	Name, Date               string
	KeyRates                 json.RawMessage `json:"key_rates"`
	Instrument, Curve, Price json.RawMessage
	MovedCurve               json.RawMessage `json:"moved_curve"`
	Expect                   map[string]any
	ExpectMoved              map[string]any `json:"expect_moved"`
	ExpectByCurve            map[string]any `json:"expect_by_curve"`
	Tolerance                any            // one number, or one for each field
	Settings                 json.RawMessage
	Fixings, Curves          []json.RawMessage
	Basket                   []struct{ Instrument, Price json.RawMessage }
}

func (c *bondCase) run(t *testing.T) {
	d := newDesk(t)
	d.send("clock", fmt.Sprintf(`{"date":%q}`, c.Date))
	if c.KeyRates != nil {
		d.send("settings", fmt.Sprintf(`{"key_rates":%s}`, c.KeyRates))
	}
	if c.Settings != nil {
		d.send("settings", string(c.Settings))
	}
	for _, fixing := range c.Fixings {
		d.send("fixing", string(fixing))
	}
	for _, curve := range c.Curves {
		d.send("curve", string(curve))
	}
	if c.Curve != nil {
		d.send("curve", string(c.Curve))
	}
	for _, bond := range c.Basket {
		d.send("instrument", string(bond.Instrument))
		d.send("price", string(bond.Price))
	}
	d.send("instrument", string(c.Instrument))
	if c.Price != nil {
		d.send("price", string(c.Price))
	}
	c.check(d, c.Expect)
	for id, want := range c.ExpectByCurve {
		priced := d.instrument(c.id(t))
		d.sendf("portfolio", `{"id":"P","currency":%q,"holdings":[{"instrument":%q,"face":100}]}`, priced.Currency, priced.Instrument)
		got := wire(t, new(d.portfolio("P")))["by_curve"].(map[string]any)[id]
		c.compare(t, id, got, map[string]any{"par_kr01": want}, 0)
	}
	if c.MovedCurve != nil {
		d.send("curve", string(c.MovedCurve))
		c.check(d, c.ExpectMoved)
	}
}

func (c *bondCase) id(t *testing.T) string {
	var named struct{ ID string }
	if err := json.Unmarshal(c.Instrument, &named); err != nil {
		t.Fatal(err)
	}
	return named.ID
}

func (c *bondCase) check(d *desk, expect map[string]any) {
	if len(d.book.Instruments()) != 1+len(c.Basket) {
		d.t.Errorf("%s is not priced: %+v", c.Name, d.said)
		return
	}
	detail, err := d.book.InstrumentDetail(c.id(d.t), messages.Horizon{})
	if err != nil {
		d.t.Fatal(err)
	}
	got := wire(d.t, &detail)
	for field, want := range expect {
		tolerance, _ := c.Tolerance.(float64)
		if byField, ok := c.Tolerance.(map[string]any); ok {
			tolerance, _ = byField[field].(float64)
		} else if c.Tolerance == nil && (field == "krd" || field == "duration_effective") {
			// The reference bumps by 1 bp where the engine takes the derivative.
			effective, _ := expect["duration_effective"].(float64)
			tolerance = 2e-5 * max(1, effective)
		}
		c.compare(d.t, field, got[field], want, tolerance)
	}
}

func (c *bondCase) compare(t *testing.T, field string, got, want any, tolerance float64) {
	if members, ok := want.(map[string]any); ok {
		ladder, _ := got.(map[string]any)
		for key, want := range members {
			if byField, _ := c.Tolerance.(map[string]any); byField[key] != nil {
				tolerance = byField[key].(float64)
			}
			c.compare(t, field+"."+key, ladder[key], want, tolerance)
		}
		return
	}
	x, gotNumber := got.(float64)
	y, wantNumber := want.(float64)
	if tolerance == 0 {
		tolerance = 1e-8 * max(1, math.Abs(y))
	}
	if got != want && (!gotNumber || !wantNumber || math.Abs(x-y) > tolerance) {
		t.Errorf("%s: %s is %v, want %v", c.Name, field, got, want)
	}
}

func runCases(t *testing.T, path string, count int) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		var c bondCase
		if err := json.Unmarshal([]byte(line), &c); err != nil {
			t.Fatal(err)
		}
		c.run(t)
		count--
	}
	if count > 0 {
		t.Errorf("%d cases are missing", count)
	}
}

func TestReferenceCases(t *testing.T) {
	for name, count := range map[string]int{
		"quantlib": 600, "treasury-notes": 203, "pitfalls": 13,
		"treasury-bills": 365, "treasury-tips": 22, "floaters": 60, "par-curves": 60, "callables": 28,
		"schedules": 60, "markets": 18, "mortgages": 12, "swaps": 50, "swap-curves": 17, "futures": 25,
	} {
		t.Run(name, func(t *testing.T) { runCases(t, shareddata.Path(t, "cases/"+name+".jsonl"), count) })
	}
}

// Excel's PRICE is the street convention under ACT/ACT, and under 30/360 away from month ends.
func TestExcelPrices(t *testing.T) {
	file, err := os.Open(shareddata.Path(t, "files/excel-price.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	date := func(text string) time.Time {
		day, err := time.Parse("1/2/2006", strings.Fields(strings.TrimPrefix(text, "\ufeff"))[0])
		if err != nil {
			t.Fatal(err)
		}
		return day
	}
	frequencies := map[string]int{"Annual": 1, "SemiAnnual": 2, "Quarterly": 4}
	dayCounts := map[string]string{"ActualActual": "ACT/ACT", "UsPsa30_360": "30/360", "Europ30_360": "30E/360"}
	checked := 0
	for _, row := range rows {
		maturity, dayCount := date(row[1]), dayCounts[row[6]]
		if dayCount == "" || dayCount != "ACT/ACT" && maturity.Day() >= 28 {
			continue
		}
		c := bondCase{Name: strings.Join(row, ","), Date: date(row[0]).Format(time.DateOnly)}
		c.Instrument = fmt.Appendf(nil,
			`{"id":"X","maturity":%q,"coupon_rate":%s,"redemption":%s,"coupon_freq":%d,"day_count":%q,"yield_convention":"street"}`,
			maturity.Format(time.DateOnly), row[2], row[4], frequencies[row[5]], dayCount)
		c.Price = fmt.Appendf(nil, `{"instrument":"X","yield":%s}`, row[3])
		if err := json.Unmarshal([]byte(`{"clean_price":`+row[7]+`}`), &c.Expect); err != nil {
			t.Fatal(err)
		}
		c.run(t)
		checked++
	}
	t.Logf("%d rows", checked)
	if checked < 2198 {
		t.Errorf("only %d rows were checked", checked)
	}
}

func TestOtherTypesAndDetailAgainstQuantLib(t *testing.T) {
	runCases(t, "../testdata/types/cases.jsonl", 53)
}
