package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func deskFile(name string) string { return "../../testdata/desk/" + name }

// at follows a path such as "limits.0.used" into a message.
func (o output) at(path string) any {
	var value any = map[string]any(o)
	for step := range strings.SplitSeq(path, ".") {
		switch within := value.(type) {
		case map[string]any:
			value = within[step]
		case []any:
			value = within[step[0]-'0']
		}
	}
	return value
}

// has wants a figure that rounds to want, which is given to the nearest unit.
func (o output) has(t *testing.T, path string, want, unit float64) {
	t.Helper()
	if got, isNumber := o.at(path).(float64); !isNumber || math.Abs(got-want) > unit/2 {
		t.Errorf("%s is %v, want %v", path, o.at(path), want)
	}
}

// raised returns the codes that a replay raised, in order.
func raised(t *testing.T, replay string) (codes []string) {
	for _, d := range jsonLines(t, replay, "diagnostic") {
		if d["status"] == "raised" {
			codes = append(codes, d["code"].(string))
		}
	}
	return codes
}

func TestADesksMistakesGiveTheRightFigureOrAFlag(t *testing.T) {
	t.Parallel()
	type figure struct {
		path       string
		want, unit float64
	}
	face := func(want float64) []figure { return []figure{{"holdings.0.face", want, 0}} }
	for _, c := range []struct {
		files, codes string
		figures      []figure
	}{
		{"sheet-clears-breach.jsonl sheet-clears-breach.csv", "curve_missing limit_breached limit_unmatched", []figure{{"limits.0.used", 1.52, 0.01}}},
		{"callable.jsonl callable-prices.csv", "", []figure{{"dv01", 1199, 1}}},
		{"callable.jsonl", "", []figure{{"ytw", 0.0545, 0.0001}, {"oas", 0.0156, 0.0001}, {"dts", 175, 1}}},
		{"trade-side.jsonl", "", face(5e6)},
		{"reload-as-of.jsonl", "", face(15e6)},
		{"reload-drops-trade.jsonl", "trades_overwritten", face(10e6)},
		{"trade-id-reused.jsonl", "trade_replaced", face(1e6)},
		{"price-then-curve-timed.jsonl", "", []figure{{"holdings.0.clean_price", 97.22, 1e-9}}},
		{"fat-curve.jsonl", "curve_jump", []figure{{"flags.curve_jump", 1, 0}}},
		{"forgot-patch.jsonl", "curve_jump", []figure{{"flags.curve_jump", 1, 0}}},
		{"fat-price.jsonl", "price_jump", []figure{{"flags.price_jump", 1, 0}}},
		{"fat-trade.jsonl", "off_market_trade", face(15e6)},
		{"clock-back.jsonl", "date_moved", face(10e6)},
	} {
		t.Run(c.files, func(t *testing.T) {
			args := []string{"replay", "--format=json", "--detail"}
			for name := range strings.FieldsSeq(c.files) {
				args = append(args, deskFile(name))
			}
			replay := keyrate(t, args...).exits(0).stdout.String()
			if got := raised(t, replay); !slices.Equal(got, strings.Fields(c.codes)) {
				t.Errorf("raised %q, want %q", got, c.codes)
			}
			for _, f := range c.figures {
				jsonLines(t, replay, "portfolio")[0].has(t, f.path, f.want, f.unit)
			}
		})
	}
	keyrate(t, "limits", deskFile("sheet-clears-breach.jsonl"), deskFile("sheet-clears-breach.csv")).exits(0).prints(`(?s)bonds.*BREACHED.*typo.*UNMATCHED`)
	keyrate(t, "replay", deskFile("sheet-clears-breach.jsonl")).exits(0).prints(`did you mean "Bond"\?`)
}

// daysOf returns the days of an attribution's one portfolio, and then their sum.
func daysOf(t *testing.T, args ...string) []output {
	t.Helper()
	return jsonLines(t, keyrate(t, append([]string{"attribution", "--format=json"}, args...)...).exits(0).stdout.String(), "attribution")
}

// dailyCarry is a day's interest on 100 of the 4.125% note, whose coupon period has 181 days.
const dailyCarry = 4.125 / 2 / 181

func TestNoDayOfPnLIsLost(t *testing.T) {
	t.Parallel()
	days := daysOf(t, deskFile("clock-back.jsonl"))
	days[len(days)-1].has(t, "amount.total", -196_581, 1)

	days = daysOf(t, deskFile("fix-bad-close.jsonl"))
	days[0].has(t, "amount.total", 1e5*dailyCarry, 0.01)
	days[1].has(t, "amount.total", 1e5*dailyCarry, 0.01)
	if days[0]["restated"] != true || days[1]["restated"] != false {
		t.Errorf("restated: %v, %v", days[0]["restated"], days[1]["restated"])
	}
	keyrate(t, "attribution", deskFile("fix-bad-close.jsonl"), "--until=2026-03-24", "--money").exits(0).prints(`2026-03-24 .* 1,140 .*restated`)

	days = daysOf(t, deskFile("weekend.jsonl"))
	if got := fmt.Sprint(days[0]["date"], " ", days[1]["from"], " ", days[1]["date"]); got != "2026-03-27 2026-03-27 2026-03-30" {
		t.Errorf("the days are %s", got)
	}
	days[1].has(t, "amount.total", -500_000+1e6*dailyCarry, 0.01)
}

const treasuryBook = `{"kind":"clock","date":"2026-03-24"}
{"kind":"curve","id":"USD","type":"par","nodes":[{"tenor":"2Y","par":0.005},{"tenor":"10Y","par":0.005},{"tenor":"30Y","par":0.005}]}
{"kind":"instrument","id":"T","convention":"UST","coupon_rate":"0.5%","maturity":"2046-02-15"}
{"kind":"price","instrument":"T","price":98}
{"kind":"position","portfolio":"p","instrument":"T","face":10000000}
`

func parCurve(twoYears, tenYears, thirtyYears float64) string {
	return fmt.Sprintf(`{"kind":"curve","id":"USD","type":"par","nodes":[{"tenor":"2Y","par":%g},{"tenor":"10Y","par":%g},{"tenor":"30Y","par":%g}]}`+"\n",
		twoYears, tenYears, thirtyYears)
}

func TestABondThatTicksOnAWrongCurveKeepsItsPrice(t *testing.T) {
	t.Parallel()
	const tick = `{"kind":"price","instrument":"T","price":98.25}` + "\n"
	wrong, drifted, right := parCurve(0.5, 0.5, 0.5), parCurve(0.5001, 0.5001, 0.5001), parCurve(0.005, 0.005, 0.005)
	for events, want := range map[string]float64{wrong + right: 98, wrong + tick + right: 98.25, wrong + drifted + tick + right: 98.25} {
		replay := keyrate(t, "replay", "-", "--format=json", "--detail").reading(treasuryBook + events).exits(0).stdout.String()
		jsonLines(t, replay, "portfolio")[0].has(t, "holdings.0.clean_price", want, 1e-8)
		if !slices.Contains(raised(t, replay), "curve_jump") {
			t.Error("the jump was not flagged")
		}
	}
}

func TestAShockOfQuotesIsThatCurveEvent(t *testing.T) {
	t.Parallel()
	book := savedAs(t, "book.jsonl", treasuryBook)
	for shock, curve := range map[string]string{"--parallel-bp=40": parCurve(0.009, 0.009, 0.009), "--steepener-bp=20": parCurve(0.004, 0.006, 0.006)} {
		moved := jsonLines(t, keyrate(t, "replay", "-", "--format=json").reading(treasuryBook+curve).exits(0).stdout.String(), "portfolio")[0]
		moved.has(t, "mv", float64(whatIfReply(t, "p", book, shock, "--quotes").After.MV), 1e-4)
	}
}

func TestVaRUsesNoMoveAfterTheValuationDate(t *testing.T) {
	t.Parallel()
	book := savedAs(t, "book.jsonl", treasuryBook)
	history := savedAs(t, "curves.csv", "Date,1 Mo,10 Yr\n2026-03-20,4,4\n2026-03-23,4.1,4.1\n2026-03-24,4.2,4.2\n2026-03-25,5,5\n2026-03-26,4,4\n")
	for flags, want := range map[string]string{"": "23 24", "--window=1": "24", "--look-ahead": "23 24 25 26", "--look-ahead --window=1": "26"} {
		reply := whatIfReply(t, append([]string{"p", book, "--history", history}, strings.Fields(flags)...)...)
		var days []string
		for _, move := range reply.History {
			days = append(days, move.Date.String()[8:])
		}
		said := strings.Contains(strings.Join(reply.Notes, " "), "after the valuation date")
		if strings.Join(days, " ") != want || said == strings.Contains(flags, "look-ahead") {
			t.Errorf("%q: the moves of %v, want %s; notes %q", flags, days, want, reply.Notes)
		}
	}
}
