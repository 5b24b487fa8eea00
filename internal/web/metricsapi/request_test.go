package metricsapi

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/base/coded"
)

// example is a request with changes to its top level and to its second instrument.
func example(t *testing.T, top, second string) tree {
	request := lines(t, "testdata/quantlib.jsonl")[0]["request"].(tree)
	maps.Copy(request["instruments"].([]any)[1].(tree), read(t, "{"+second+"}"))
	maps.Copy(request, read(t, "{"+top+"}"))
	return request
}

func series(start, end, frequency string) string {
	return fmt.Sprintf(`"mode":"timeseries","timeseries":{"start":%q,"end":%q,"frequency":%q}`, start, end, frequency)
}

// wantRefusal returns the instrument that the refusal names.
func wantRefusal(t *testing.T, err error, status int, field, reason string) string {
	t.Helper()
	e, ok := errors.AsType[*coded.Error](err)
	if !ok || e.Code.Status() != status || e.Field != field || !strings.Contains(e.Message, reason) || strings.Contains(e.Message, "seq") {
		t.Errorf("got %#v, want %d for %s with %q", err, status, field, reason)
		return ""
	}
	return e.Instrument
}

func TestRefusalsNameTheInstrumentAndField(t *testing.T) {
	var tenors []string
	for years := range 21 {
		tenors = append(tenors, fmt.Sprintf(`"%dY"`, years+1))
	}
	const lot = "instruments[1]."
	for _, c := range []struct {
		top, second   string
		status        int
		field, reason string
	}{
		{`"as_of":null`, ``, 400, "as_of", "required"},
		{`"as_of":"2025-02-30"`, ``, 400, "as_of", "real date"},
		{`"mode":"weekly"`, ``, 400, "mode", "snapshot, timeseries"},
		{`"instruments":[]`, ``, 400, "instruments", "at least one"},
		{`"instruments":{}`, ``, 400, "instruments", "a list"},
		{`"instruments":[7]`, ``, 400, "instruments[0]", "an object"},
		{`"instruments":[{}]`, ``, 400, "instruments[0].instrumentId", "required"},
		{`"groupBy":["a","a"]`, ``, 400, "groupBy[1]", "repeats"},
		{`"groupBy":["a","b","c","d","e","f","g","h","i"]`, ``, 400, "groupBy", "limit of 8"},
		{`"measures":{"duration":["fast"]}`, ``, 400, "measures.duration[0]", "macaulay"},
		{`"measures":{"krd":"yes"}`, ``, 400, "measures.krd", "true or false"},
		{`"flags":{"max_iter":0}`, ``, 400, "flags.max_iter", "from 1"},
		{`"key_rates":{"tenors":["2Y","soon"]}`, ``, 400, "key_rates.tenors[1]", "tenor"},
		{`"key_rates":{"tenors":[` + strings.Join(tenors, ",") + `]}`, ``, 413, "key_rates.tenors", "limit of 20"},
		{`"curve":{"nodes":[{"tenor":"1Y","zero":4.9}]}`, ``, 400, "curve.nodes[0].zero", "decimals"},
		{`"curve":{"nodes":[{"date":"2020-01-01","zero":0.04}]}`, ``, 400, "curve.nodes", "none is after"},
		{`"curve":null`, ``, 422, "curve", "missing"},
		{`"curve":{"type":"zero","nodes":[]}`, ``, 422, "curve", "no nodes"},
		{`"fx":{"EUR":0}`, ``, 400, "fx.EUR", "limit"},
		{`"mode":"timeseries"`, ``, 400, "timeseries", "required"},
		{series("2025-02-01", "2025-01-01", "M"), ``, 400, "timeseries.end", "before"},
		{series("2025-02-01", "2025-02-27", "M"), ``, 400, "timeseries", "no period"},
		{series("2025-02-01", "2025-03-01", "H"), ``, 400, "timeseries.frequency", "D, W, M, Q, Y"},
		{series("1990-01-01", "2030-01-01", "D"), ``, 413, "timeseries", "10000 dates"},
		{``, `"face":null`, 400, lot + "face", "required"},
		{``, `"price":null`, 400, lot + "price", "required"},
		{``, `"price":-1`, 400, lot + "price", "above 0"},
		{``, `"price_type":"mid"`, 400, lot + "price_type", "clean, dirty"},
		{``, `"yield_input":"high"`, 400, lot + "yield_input", "a rate"},
		{``, `"accrued_override":[]`, 400, lot + "accrued_override", "a number"},
		{``, `"coupon_rate":5.5`, 400, lot + "coupon_rate", "decimals"},
		{``, `"coupon_freq":3`, 400, lot + "coupon_freq", "1, 2, 4 or 12"},
		{``, `"day_count":"BUS/252"`, 400, lot + "day_count", "one of"},
		{``, `"dated_date":"2031-01-01"`, 400, lot + "dated_date", ""},
		{``, `"calls":[{"date":"2027-01-01"}]`, 400, lot + "calls[0].price", "required"},
		{``, `"is_floater":true,"is_linker":true`, 400, lot + "is_linker", "one type"},
		{``, `"prices":[{"date":"2025-01-01"}]`, 400, lot + "prices[0].price", "required"},
		{``, `"prices":[{"date":"2025-01-01","price":1},{"date":"2025-01-01","price":2}]`, 400, lot + "prices", "two for"},
		{``, `"price":null,"prices":[{"date":"2026-01-01","price":99}]`, 422, lot + "prices", "none is on or before"},
		{``, `"maturity":"2025-08-31"`, 422, lot + "maturity", "not after settlement"},
		{``, `"maturity":"2020-01-15"`, 422, lot + "maturity", "not after settlement"},
		{``, `"settlement":"2029-06-30"`, 422, lot + "settlement", "not before the maturity"},
		{``, `"currency":"EUR"`, 422, lot + "currency", "give the rate in fx"},
		{``, `"convention":"OAT"`, 422, lot + "currency", "the bond is in EUR"},
		{``, `"convention":"BTP"`, 422, lot + "currency", "the bond is in EUR"},
		{``, `"convention":"JGB"`, 422, lot + "currency", "the bond is in JPY"},
		{``, `"convention":"Canada"`, 422, lot + "currency", "the bond is in CAD"},
		{`"currency":"EUR"`, `"convention":"muni"`, 422, lot + "currency", "the bond is in USD"},
		{``, `"curve":"OIS"`, 422, lot + "curve", `"OIS" is missing`},
		{`"flags":{"enforce_positive_yield":true}`, `"price":150`, 422, lot + "price", "negative"},
		{`"flags":{"enforce_positive_yield":true},` + series("2025-01-01", "2025-03-01", "M"), `"price":150`, 422, lot + "price", "on 2025-01-31"},
		{`"curve":null,"measures":{"ytm":true}`, `"spread_input":0.01`, 422, lot + "spread_input", "curve"},
	} {
		_, err := service.Portfolio(t.Context(), encode(example(t, c.top, c.second)))
		if named := wantRefusal(t, err, c.status, c.field, c.reason); (named == "CORP_A_2029") != (c.second != "") {
			t.Errorf("%s is laid to %q", c.field, named)
		}
	}
}

func TestALinkerIsNeverGivenARatioOfOne(t *testing.T) {
	_, err := service.Portfolio(t.Context(), encode(example(t, ``, `"is_linker":true`)))
	if e, ok := errors.AsType[*coded.Error](err); !ok || e.Instrument != "CORP_A_2029" || !strings.Contains(e.Error(), "index_ratio") {
		t.Errorf("got %v", err)
	}
}

func TestBodiesThatAreNoRequest(t *testing.T) {
	good := string(encode(example(t, ``, ``)))
	for body, want := range map[string][2]string{
		``:                                       {"", "JSON object"},
		`[]`:                                     {"", "JSON object"},
		"\x81\xa1a":                              {"", "JSON object"},
		good[:200]:                               {"", "cannot read the JSON"},
		good + good:                              {"", "more follows"},
		`{"a":` + strings.Repeat("[", 1<<20):     {"", "nested deeper"},
		`{"as_of":"2025-01-01",` + good[1:]:      {"as_of", "twice"},
		strings.Replace(good, "102.1", "NaN", 1): {"instruments[1].price", "finite"},
		strings.Replace(good, "102.1", "1e999", 1):          {"instruments[1].price", "finite"},
		strings.Replace(good, "CORP_A_2029", "CORP\xff", 1): {"instruments[1].instrumentId", "UTF-8"},
	} {
		_, err := service.Portfolio(t.Context(), []byte(body))
		wantRefusal(t, err, 400, want[0], want[1])
	}
}

func TestOneBondsRefusals(t *testing.T) {
	for _, c := range []struct {
		change        string
		status        int
		field, reason string
	}{
		{`"settlementDate":null`, 400, "settlementDate", "required"},
		{`"yield":null`, 400, "yield", "required"},
		{`"price":99`, 400, "yield", "only one"},
		{`"couponRate":5`, 400, "couponRate", "decimals"},
		{`"frequency":5`, 400, "frequency", "1, 2, 4 or 12"},
		{`"dayCount":"ACT"`, 400, "dayCount", "one of"},
		{`"bumpBasisPoints":0`, 400, "bumpBasisPoints", "from 0.001"},
		{`"datedDate":"2031-01-01"`, 400, "datedDate", ""},
		{`"maturityDate":"2025-07-01"`, 422, "maturityDate", "not after settlement"},
	} {
		request := read(t, `{"settlementDate":"2025-07-01","maturityDate":"2030-07-01","couponRate":0.05,"frequency":2,"yield":0.048,"dayCount":"30/360"}`)
		maps.Copy(request, read(t, "{"+c.change+"}"))
		_, err := service.Risk(t.Context(), encode(request))
		wantRefusal(t, err, c.status, c.field, c.reason)
	}
}

func TestMeasuresChooseTheFields(t *testing.T) {
	always := strings.Fields("instrumentId settlement clean_price dirty_price accrued mv curve_extrapolated flags")
	for top, want := range map[string]string{
		`"curve":null,"measures":{"ytm":true,"duration":["modified"],"dv01":true}`: "ctr_dv01 duration_modified dv01 ytm",
		`"measures":{"ytw":true,"duration":["effective"],"krd":false}`:             "duration_effective ytw",
		`"measures":{"krd":false,"duration":[],"dv01":false}`:                      "convexity nominal_spread ytm z_spread",
	} {
		names := slices.Sorted(maps.Keys(first(call(t, service.Portfolio, example(t, top, ``)), "instruments")))
		if got := strings.Join(slices.DeleteFunc(names, func(name string) bool { return slices.Contains(always, name) }), " "); got != want {
			t.Errorf("%s gives %s, want %s", top, got, want)
		}
	}
}

func TestWhatAnAnswerSays(t *testing.T) {
	const eur = `"curves":[{"id":"EUR","nodes":[{"tenor":"10Y","zero":0.02}]}]`
	for _, c := range []struct{ top, second, want string }{
		{``, `"yield_input":null,"is_floater":false,"floater_index":null,"index_ratio":null`, `"diagnostics":[],"portfolio":{"krd_check":{"ok":true}}`},
		{`"portfolio_number":7,"curv":1`, `"cals":[]`, `"portfolio_number":"7","instruments":[{"flags":[]},{"flags":["unknown_field"]}],
			"diagnostics":[{"code":"unknown_field","field":"instruments[1].cals","instrument":"CORP_A_2029"},{"field":"curv"}]`},
		{``, `"yield_input":0.05`, `"diagnostics":[{"code":"unused_field","field":"instruments[1].price"}],"instruments":[{},{"ytm":0.05}]`},
		{``, `"maturity":"2040-06-30"`, `"diagnostics":[{"code":"curve_extrapolated"}],"portfolio":{"curve_extrapolated":true}`},
		{`"key_rates":{"tenors":["2Y","5Y","10Y"],"bump_bp":1000}`, `"maturity":"2033-06-30"`,
			`"portfolio":{"krd_check":{"ok":false}},"diagnostics":[{"code":"krd_sum_mismatch"},{"code":"krd_sum_mismatch"}]`},
		{`"flags":{"use_price_accrual_engine":false}`, ``, `"instruments":[{"accrued":0,"dirty_price":99.25},{"dirty_price":102.1}]`},
		{`"fx":{"EUR":1.2},` + eur, `"currency":"EUR"`, `"currency":"USD","instruments":[{},{"mv":612600}],"portfolio":{"unpriced":0}`},
		{`"groupBy":["currency"]`, `"meta":{"currency":"JPY"}`, `"groups":[{"key":{"currency":""}},{"key":{"currency":"JPY"},"mv":510500}]`},
		{`"groupBy":["SECTOR"]`, `"meta":{"sector":"Banks"}`, `"diagnostics":[{"code":"group_unmatched","field":"groupBy",
			"message":"no instrument has the key \"SECTOR\", so all are in one group with no value for it; did you mean \"sector\"?"}]`},
		{`"groupBy":["maturity_bucket"]`, ``, `"groups":[{"key":{"maturity_bucket":"3-5Y"}},{"key":{"maturity_bucket":"5-7Y"}}]`},
		{``, `"instrumentId":"a\"b\\<\n"`, `"instruments":[{},{"instrumentId":"a\"b\\<\n"}]`},
		{``, `"face":0`, `"instruments":[{"ctr_dv01":1},{"dv01":0,"dirty_price":102.1}]`},
		{``, `"instrumentId":"T10_2030","coupon_rate":0.04,"maturity":"2030-11-15","day_count":"ACT/ACT","price_type":"clean","price":99.25,"face":-1e6`,
			`"portfolio":{"dv01_total":0,"dur_mod":null,"krd_check":null},"instruments":[{"ctr_dv01":null},{"instrumentId":"T10_2030"}]`},
		{``, `"is_linker":true,"index_ratio":1.2`, `"instruments":[{},{"measure_basis":"real","mv":612600,"z_spread":null,"flags":["curve_missing"]}]`},
		// A floater that accrues 5.5% for 63 days of 360.
		{`"groupBy":["floater_index"]`, `"is_floater":true,"floater_index":"SOFR","maturity":"2029-06-29","day_count":"ACT/360"`,
			`"instruments":[{},{"flags":[],"accrued":0.9625}],"groups":[{},{"key":{"floater_index":"SOFR"}}]`},
		{series("2029-05-01", "2030-12-31", "Y"), `"price":100`, `"series":[{"portfolio":{"positions":1}},{"portfolio":{"positions":0,"mv_total":0,"dur_mod":null},"groups":[]}]`},
		{series("2025-01-01", "2025-02-28", "M"), `"price":null,"prices":[{"date":"2025-02-01","price":100}]`,
			`"series":[{"portfolio":{"unpriced":1},"diagnostics":[{"code":"no_price","instrument":"CORP_A_2029"}]},{"portfolio":{"unpriced":0},"diagnostics":[]}]`},
		{series("2024-02-28", "2024-03-01", "D"), ``, `"series":[{"date":"2024-02-28"},{"date":"2024-02-29"},{"date":"2024-03-01"}]`},
		{series("2025-08-01", "2025-08-16", "W"), ``, `"series":[{"date":"2025-08-03"},{"date":"2025-08-10"}]`},
		{series("2025-03-31", "2025-09-29", "q"), ``, `"series":[{"date":"2025-03-31"},{"date":"2025-06-30"}]`},
	} {
		match(t, c.top+c.second, call(t, service.Portfolio, example(t, c.top, c.second)), read(t, "{"+c.want+"}"), relative)
	}
}

// book is a request for n bonds of up to 30 years, in 40 groups.
func book(n int, more string) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	body := []byte(`{"as_of":"2025-08-31","groupBy":["sector","rating"],"curve":{"nodes":[{"tenor":"6M","zero":0.051},{"tenor":"5Y","zero":0.043},{"tenor":"40Y","zero":0.047}]},` + more + `"instruments":[`)
	for i := range n {
		body = fmt.Appendf(body, `{"instrumentId":"B%06d","meta":{"sector":"S%d","rating":"R%d"},"face":%d,"coupon_rate":%g,"coupon_freq":2,`+
			`"maturity":"%d-%02d-15","settlement":"2025-08-31","day_count":"30/360","price_type":"clean","price":%.3f},`,
			i, random.IntN(8), random.IntN(5), 1000*(1+random.IntN(5000)), float64(8+random.IntN(50))/800, 2026+random.IntN(30), 1+random.IntN(12), 90+20*random.Float64())
	}
	return append(body[:len(body)-1], "]}"...)
}

func TestLimitsOnSize(t *testing.T) {
	if _, err := service.Portfolio(t.Context(), book(20_000, `"measures":{"dv01":true},`)); err != nil {
		t.Error(err)
	}
	_, err := service.Portfolio(t.Context(), book(20_001, ""))
	wantRefusal(t, err, 413, "instruments", "limit of 20000")
	unique := strings.NewReplacer(`"instrumentId":`, `"meta":{"sector":`, `,"meta":{`, `,`, `"sector":"S`, `"s":"`, `"face"`, `"id":1,"face"`,
		`["sector","rating"]`, `[["sector"],["sector","s"],["sector","rating"]]`)
	_, err = service.Portfolio(t.Context(), []byte(unique.Replace(string(book(17_000, "")))))
	wantRefusal(t, err, 413, "groupBy", "51000 groups")
	_, err = service.Portfolio(t.Context(), book(3000, series("2025-01-01", "2025-12-31", "D")+","))
	wantRefusal(t, err, 413, "timeseries", "limit of 1000000")
}

func TestALargeRequestKeepsItsOrderAndBoundsItsDiagnostics(t *testing.T) {
	const n = 1500
	request := read(t, strings.ReplaceAll(string(book(n, "")), `"face"`, `"desk":1,"face"`))
	answer, sum := call(t, service.Portfolio, request), 0.0
	for i, got := range answer["instruments"].([]any) {
		want := request["instruments"].([]any)[i].(tree)
		match(t, fmt.Sprint(i), got, tree{"instrumentId": want["instrumentId"], "clean_price": want["price"]}, relative)
		sum += got.(tree)["dv01"].(float64)
	}
	match(t, "", answer["portfolio"], tree{"dv01_total": sum, "positions": float64(n)}, relative)
	if all := answer["diagnostics"].([]any); len(all) != maxNotes+1 || !strings.HasPrefix(all[maxNotes].(tree)["message"].(string), "500 more") {
		t.Errorf("%d diagnostics, and the last is %v", len(all), all[len(all)-1])
	}
	for _, i := range []int{1400, 700} {
		request["instruments"].([]any)[i].(tree)["face"] = "lots"
	}
	_, err := service.Portfolio(t.Context(), encode(request))
	wantRefusal(t, err, 400, "instruments[700].face", "a number")
}

func TestWorkStopsWhenTheClientHasGone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := service.Portfolio(ctx, book(100, "")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzPortfolio(f *testing.F) {
	f.Add(book(2, ""))
	f.Add(book(1, series("2025-01-01", "2025-03-31", "M")+`,"fx":{"EUR":1.1},"fixings":[{"index":"CPI","date":"2025-01-01","value":300}],`))
	f.Fuzz(func(t *testing.T, body []byte) {
		answer, err := service.Portfolio(t.Context(), body)
		if _, refused := errors.AsType[*coded.Error](err); !refused {
			read(t, string(answer))
		}
	})
}

func BenchmarkPortfolio(b *testing.B) {
	for _, n := range []int{500, 20_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			body := book(n, "")
			b.ReportAllocs()
			for b.Loop() {
				if _, err := service.Portfolio(b.Context(), body); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
