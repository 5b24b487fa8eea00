package sheet

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// result is what some sheets gave: a line for each event without its quotes, then one for each bad row.
type result struct {
	events, notes string
	err           error
}

func importing(t testing.TB, flags string, files ...string) (r result) {
	t.Helper()
	var options Options
	if _, err := kong.Must(&options).Parse(strings.Fields(flags)); err != nil {
		t.Fatal(err)
	}
	var notes strings.Builder
	im, err := New(options, &notes)
	for i := 0; i < len(files) && err == nil; i++ {
		err = im.Add(string(rune('a'+i)), strings.NewReader(files[i]))
	}
	if err == nil {
		err = im.CheckMaps()
	}
	if err != nil {
		return result{err: err}
	}
	steps, faults := im.Steps(true, nil)
	var events strings.Builder
	for _, step := range steps {
		for _, event := range step.Events {
			payload := event.Payload
			fmt.Fprintln(&events, strings.TrimPrefix(strings.ReplaceAll(string(payload[1:len(payload)-1]), `"`, ""), "kind:"))
		}
	}
	for _, f := range faults {
		fmt.Fprintf(&events, "BAD %s:%d %v\n", f.File, f.Line, f.Invalid)
	}
	return result{events.String(), notes.String(), nil}
}

// example is a sheet, or several parted by "---", and patterns for what it gives.
// One that starts with ! must not match. No row is bad and nothing stops unless a pattern expects it.
type example struct {
	flags, text string
	want        []string
}

func matches(pattern, text string) bool { return regexp.MustCompile(pattern).MatchString(text) }

func want(patterns ...string) []string { return patterns }

func check(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		r := importing(t, e.flags, strings.Split(e.text, "\n---\n")...)
		all, wanted := r.events+r.notes, strings.Join(e.want, " ")
		if r.err != nil {
			all = "STOP " + r.err.Error()
		}
		for _, word := range []string{"BAD", "STOP"} {
			if !strings.Contains(wanted, word) {
				e.want = append(e.want, "!"+word)
			}
		}
		for _, pattern := range e.want {
			if rest, negated := strings.CutPrefix(pattern, "!"); matches(rest, all) == negated {
				t.Errorf("%s\n%.200q\nwant %s in:\n%s", e.flags, e.text, pattern, all)
			}
		}
	}
}

const holdingsEvents = `clock,date:2026-03-24
instrument,assumed:[type],convention:UST,coupon_rate:0.03875,id:91282CAA1,maturity:2046-02-01,patch:true,meta:{sector:Trésor}
instrument,assumed:[type],convention:UST,coupon_rate:0.00125,id:91282CBB2,maturity:2031-11-15,patch:true,meta:{sector:Govt}
price,instrument:91282CAA1,price:99.109375
price,instrument:91282CBB2,price:81.5
portfolio,as_of:2026-03-24,id:rates,holdings:[{face:75310000,instrument:91282CAA1},{face:-1000,instrument:91282CBB2}]
`

func TestHoldingsHoweverSaved(t *testing.T) {
	const tidy = "CUSIP,Coupon,Maturity,Par Value,Price,Sector\n91282CAA1,3.875,2046-02-01,75310000,99.109375,Trésor\n91282CBB2,0.125,2031-11-15,-1000,81.5,Govt\n"
	utf16 := "\xff\xfe"
	for _, r := range strings.ReplaceAll(tidy, ",", "\t") {
		utf16 += string([]byte{byte(r), 0})
	}
	for name, text := range map[string]string{
		"tidy":         tidy,
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(tidy, "\n", "\r\n"),
		"CR":           strings.ReplaceAll(tidy, "\n", "\r"),
		"UTF-16":       utf16,
		"1252":         strings.Replace(tidy, "é", "\xe9", 1),
		"decomposed":   strings.Replace(tidy, "é", "e\u0301", 1),
		"sep":          "sep=|\n" + strings.ReplaceAll(tidy, ",", "|"),
		"spaces":       strings.ReplaceAll(tidy, ",", " , "),
		"custodian": `Holdings report, all accounts
Printed,12/18/2026

Security,,,,Position,Price,
Name,CUSIP,Coupon (%),Maturity,Par Value,Price,Sector,Market Value
Government bonds
"US TREASURY, 5"" cert",="91282CAA1",3.875%,"Feb 01, 2046","75,310,000.00",$99.109375,Trésor,"75,000,000"
,,,,,,,
Name,CUSIP,Coupon (%),Maturity,Par Value,Price,Sector,Market Value
US TREASURY,91282CBB2,1/8,15-Nov-31,"(1,000)",81 1/2,Govt,(815)
USD CASH,-,0.00,-,"5,000.00",100,Cash and/or Derivatives,5000
TREASURY FUND,066922477,3.6,"Dec 31, 2049",300,1.00,Cash and/or Derivatives,300
Total,,3.1,,"75,314,300.00",,,
Rows,4
Prices are indicative, may be stale, and are no offer to deal
`,
		"German": "ISIN;Kupon;Fälligkeit;Nominal;Kurs;Sector\n91282CAA1;3,875;01.02.2046;75.310.000,00;99,109375;Trésor\n91282CBB2;0,125;15.11.2031;1.000-;81,5;Govt\nSumme;;;75.309.000;;",
		"units":  "id,coupon_rate,maturity,Face (000s),price,sector\n,bp,,,,\n91282CAA1,387.5,53359,\"75,310\",99.109375,Trésor\n91282CBB2,12.5,48167,−1,8.15E+01,Govt",
		"short":  "Sector,Price,Qty,Mat Date,Cpn,Security ID\nTrésor,99.109375,75.31mm,02/01/46,0.03875,91282CAA1\nGovt,81.5,-1k,11/15/31,0.00125,91282CBB2",
		"lots":   strings.Replace(tidy, "75310000", "75309999.9", 1) + "91282CAA1,3.875,2046-02-01,0.1,99.109375,Trésor\n",
	} {
		want := holdingsEvents
		if name == "custodian" { // only it has names
			want = strings.NewReplacer("[type]", "[name,type]", "2046-02-01,", `2046-02-01,name:US TREASURY, 5\ cert,`, "2031-11-15,", "2031-11-15,name:US TREASURY,").Replace(want)
		}
		if r := importing(t, "--set convention=UST --portfolio rates --date 2026-03-24", text); r.events != want {
			t.Errorf("%s: %v\n%s%s", name, r.err, r.events, r.notes)
		}
	}
}

const corp = "--set convention=UScorp"

func TestUnits(t *testing.T) {
	coupons := func(heading string, cells ...string) string {
		text := "id,maturity," + heading
		for i, c := range cells {
			text += fmt.Sprintf("\nB%d,2030-01-15,%s", i, c)
		}
		return text
	}
	check(t, []example{
		{corp, coupons("Coupon", "0.125", "4"), want(`rate:0.00125,`, `"Coupon": percent \(values from 0.125 to 4\)`)},
		{corp, coupons("Coupon", "0.125", "0.045"), want(`rate:0.125,`, `decimal`)},
		{corp, coupons("Coupon", "0.125", "0.375"), want(`rate:0.00375,`)},
		{corp, coupons("Coupon", "0.125"), want(`STOP.*--unit coupon_rate=percent`)},
		{corp + " --unit coupon_rate=percent", coupons("Coupon", "0.125"), want(`rate:0.00125,`)},
		{corp + " --unit decimal", coupons("Coupon", "0.125"), want(`rate:0.125,`)},
		{corp, coupons("Coupon (%)", "0.125"), want(`rate:0.00125,`)},
		{corp, coupons("Coupon (%)", "0.04125"), want(`STOP.*look like decimals`)},
		{corp, coupons("Coupon", "0.0425", "4.5"), want(`STOP.*some were decimals`)},
		{corp, coupons("Coupon", "4%", "0.05", "4⅛%"), want(`rate:0.04,`, `rate:0.05,`, `rate:0.04125,`)},
		{"", "id,Z-Spread\nA1,85\nA2,1.5", want(`z_spread:0.0085`, `z_spread:0.00015`)},
		{"", "id,Z-Spread\nA1,1.5", want(`STOP.*=bp`)},
		{"", "id,Yield\nA1,0.045\nA2,0.05\nA3,1.2", want(`STOP`)},
		{"", "id,Price\nA1,0.985", want(`STOP.*--unit price=decimal`)},
		{"--unit price=decimal", "id,Price\nA1,0.985", want(`price:98.5\b`)},
		{"", "id,Price\nA1,985.5", want(`STOP.*per 100`)},
		{"", "id,Price (32nds)\nA1,99.16\nA2,99-03+", want(`BAD a:2 .*32nds`, `price:99-03\+`)},
		{"", "CUSIP,Quantity,Price,Market Value\nA1,50,98,49000", want(`STOP.*face=thousands`)},
		{"--unit face=thousands", "CUSIP,Quantity,Price,Market Value\nA1,50,98,49000", want(`face:50000,`)},
		{"", "Bond,Par\nACME,\"100,000\"\nBETA,-", want(`face:100000,instrument:ACME`, `face:0,instrument:BETA`)},
		{"", "CUSIP,Par\n,$000s\nA1,5", want(`face:5000,`)},
		{"", "CUSIP,Par\nA1,5M\nA2,5%", want(`BAD a:2`, `BAD a:3`)},
	})
}

func TestDecimalMarks(t *testing.T) {
	check(t, []example{
		{"", "id;face\nA1;1,250", want(`STOP.*--decimal`)},
		{"", "id,face\nA1,250.000", want(`STOP.*--decimal`)},
		{"--decimal comma", "id;face\nA1;1.250", want(`face:1250,`)},
		{"", "id,face\nA1,\"1,250\"", want(`face:1250,`)},
		{"", "id;face;price\nA1;1.250;99,125", want(`face:1250,`, `price:99.125`)},
		{"", "id;face;price\nA1;1,250;99.125", want(`face:1250,`, `price:99.125`)},
		{"", "id;face\nA1;1.5\nA2;2,5", want(`STOP.*has both`)},
		{"", "id;face\nA1;1'250'000\nA2;1 250 000\nA3;12,34,567\nA4;1,2,3", want(`1250000,instrument:A1`, `1250000,instrument:A2`, `face:1234567,`, `BAD a:5`)},
	})
}

func TestDates(t *testing.T) {
	const head = "id,coupon,maturity\n"
	check(t, []example{
		{corp, head + "A1,4,03/04/30", want(`STOP.*--date-order`)},
		{corp + " --date-order dmy", head + "A1,4,03/04/30", want(`2030-04-03`)},
		{corp + " --date-order ymd", head + "A1,4,30/04/03", want(`2030-04-03`)},
		{corp, head + "A1,4,03/04/30\nA2,4,13/04/75", want(`2030-04-03`, `2075-04-13`, `day first \(as in "13/04/75"\)`)},
		{corp, head + "A1,4,04/13/30\nA2,4,13/04/30", want(`STOP.*has both`)},
		{corp, "As of 03/24/2026\n" + head + "A1,4,03/04/30", want(`clock,date:2026-03-24`, `2030-03-04`)},
		{corp, "As of 03/04/2026\n" + head + "A1,4,2030-01-15", want(`STOP.*--date`)},
		{corp, "id,coupon,Maturity (DD/MM/YYYY)\nA1,4,03/04/2030", want(`2030-04-03`)},
		{corp, head + "A1,4,20300415\nA2,4,2030-04-16T00:00:00Z\nA3,4,4/17/2030 12:00:00 AM\nA4,4,18APR2030\nA5,4,19th Sept 2030", want(`04-15`, `04-16`, `04-17`, `04-18`, `2030-09-19`)},
		{corp, head + "A1,4,2/15/1946\nA2,4,2030-02-30\nA3,4,2030\nA4,4,7.5", want(`BAD a:2 .*two-digit year`, `BAD a:3`, `BAD a:4`, `BAD a:5`)},
	})
}

func TestBadRows(t *testing.T) {
	check(t, []example{
		{"", "CUSIP,Par\n3.45E+71,5\n37833100,5\n345370E71,5", want(`BAD a:2 .*3.45E\+71.*spreadsheet`, `BAD a:3 .*037833100`, `instrument:345370E71`, `!portfolio,id`)},
		{"--skip-bad-rows", "CUSIP,Par\nA1,five\nA2,5", want(`a:2: skipped: face: "five"`, `position,face:5`, `none is closed`)},
		{"", "CUSIP,Par,Price\nA1,1,000,99\nA2,5,99", want(`BAD a:2 .*4 cells`)},
		{"", "CUSIP,Par,Price\nA1,5,99\nA2,50", want(`BAD a:3 .*cut off`)},
		{"", "CUSIP,Par,Price\nA1,5,99\nA2,50\n", want(`no price on line 3`)},
		{"", "CUSIP,Par,Price\n,5,99\nA2,,99\nA3,5,#REF!\nBOND,x,y", want(`BAD a:2 .*no id`, `BAD a:3 face`, `BAD a:4 .*error`, `BAD a:5`)},
		{"", "CUSIP,Par,Price\nA1,5,99\nA1,5,98", want(`BAD a:3 price: line 2`)},
		{"", "CUSIP,Par,Name\nA1,5,\"one\nA2,5,two", want(`STOP.*line 2.*never closed`)},
		{"", "CUSIP,Par,Name\nA1,5,\"one\nA2,5,\"two\"", want(`STOP.*line 2`)},
		{"", "CUSIP,Par,Name\nA1,5,\"one\ntwo\"\nA2,x,5\" cert", want(`BAD a:4 face`)},
		{"", "CUSIP,Par\nA1,5\n\nCUSIP,Price\nA1,99", want(`STOP.*line 4.*another table`)},
		{"", "CUSIP,Par\nA1,5\nGenerated on,2026-03-24\nRows,1", want(`a:3: skipped`, `a:4: skipped`)},
		{"", "CUSIP,Par,Book\nA1,5,\xcc\xee\xf1\xea\xe2\xe0", want(`STOP.*--charset`)},
		{"--charset windows-1251", "CUSIP,Par,Book\nA1,5,\xcc\xee\xf1\xea\xe2\xe0", want(`id:Москва`)},
		{"", "CUSIP,Par,Book\n'=1+1,5,Total Return", want(`id:Total Return,.*instrument:=1\+1`)},
		{"", "id,coupon,maturity\nA1,4,2030-01-15", want(`BAD.*--set convention=UST`)},
		{"", "CUSIP,Par", want(`STOP.*no rows`)},
		{"", "<html><table>", want(`STOP.*web page`)},
	})
}

func TestColumns(t *testing.T) {
	check(t, []example{
		{"", "Papier,Bestand\nA1,5", want(`STOP.*Papier.*--map`)},
		{"--map instrument=Papier --map Bestand=face --map meta.desk=#3", "Papier,Bestand,X\nA1,5,y", want(`face:5,instrument:A1`, `meta.desk are not applied`)},
		{"--map instrument=#1,face=#2", "A1,5\nA2,6", want(`STOP.*not headings`)},
		{"--map price=Close", "CUSIP,Price\nA1,99", want(`STOP.*--map price=Close`)},
		{"--set colour=red", "CUSIP,Price\nA1,99", want(`STOP.*colour`)},
		{"", "CUSIP,Price (USD),Price (Local)\nA1,99,98", want(`STOP.*--map price=#2 or --map price=#3`)},
		{"", "CUSIP,Ask,Bid,Close\nA1,99,98,0", want(`price:98\b`)},
		{"--map price=ask", "CUSIP,Ask,Bid\nA1,99,98", want(`price:99\b`)},
		{"", "CUSIP,Price,Yield\nA1,99,4.1\nA2,0,4.2\nA3,N/A,0", want(`!yield:`, `no price on lines 3, 4`)},
		{"", "instrument,price,yield\nA1,99,\nA2,,0.04", want(`price:99`, `yield:0.04`)},
		{"", "CUSIP,Dirty Price\nA1,101", want(`price:101,price_type:dirty`)},
		{"", "CUSIP,ISIN,Mark\nA1,X1,99\n-,X2,98", want(`A1,price:99`, `X2,price:98`)},
		{"", "CUSIP,Par,Price,Accrued,Settle Date\nA1,5,99,1234.5,2020-01-15", want(`!accrued:`, `!settlement:`)},
		{"", "Book,CUSIP,Amount\nb,A1,5", want(`STOP.*--map face=`)},
		{"", "Book,CUSIP,Amount,Price\nb,A1,5,99", want(`STOP.*--map face=`)},
		{"--set instrument=A1", "Date,Price\n2026-03-24,99", want(`instrument:A1,price:99`)},
	})
}

func TestTerms(t *testing.T) {
	const head = "CUSIP,Type,Name,Coupon,Maturity\n"
	check(t, []example{
		{"", "912797SC2,MARKET BASED BILL,0.000%,03/26/2026,,0,99.98,0\n91282CPX3,MARKET BASED FRN,3.820%,01/31/2028,,100.01,100,0",
			want(`UST,id:912797SC2,maturity:2026-03-26,patch:true,type:bill`, `coupon_freq:4,current_rate:0.0382,day_count:ACT/360,id:91282CPX3`, `price:99.98`)},
		{corp, head + "A1,Bond,TSY INFL IX N/B,1.5,2030-01-15\nA2,Senior,ACME,4,2030-01-15\nA3,MBS,FNMA,4,2030-01-15", want(`A1.*type:linker`, `"senior" taken for a fixed`, `A3.*type:mbs`)},
		{corp, "id,coupon,maturity,Call Date\nA1,4,2035-01-15,2030-01-15", want(`BAD.*--set call_price=100`)},
		{corp + " --set call_price=100", "id,coupon,maturity,Call Date\nA1,4,2035-01-15,2030-01-15\nA2,4,2035-01-15,", want(`A1.*calls:\[\{date:2030-01-15,price:100\}\]`, `!A2.*calls`)},
		{corp, "id,coupon,maturity,Last Coupon\nA1,4,2035-01-15,2026-01-15", want(`!last_coupon:`)},
		{"", "cusip,maturity,coupon,baseCpi\n91282CCA7,2026-04-15,0.00125,262.25\n---\nCUSIP,Type,Rate,Maturity\n91282CCA7,Bond,0.125%,2026-04-15",
			want(`^instrument,assumed:\[convention,index\],base_index:262.25,.*index:CPI,.*type:linker\n[^i]`)},
		{corp, "CUSIP,Par,Sector\nA1,5,Tech\n---\nCUSIP,Coupon,Maturity,Freq\nA1,4,2030-01-15,Q", want(`coupon_freq:4,.*meta:\{sector:Tech\}`)},
		{corp, "CUSIP,Coupon,Maturity\nA1,4,2030-01-15\nA1,5,2030-01-15", want(`BAD a:3 coupon_rate.*line 2`)},
	})
}

func TestSheetsSendPatchesAndDates(t *testing.T) {
	const note = "CUSIP,Description,Coupon,Maturity\n91282CPZ8,T 4 1/8 02/15/36,4.125,2036-02-15"
	check(t, []example{
		{"", note, want(`assumed:\[convention,name,type\],.*name:T 4 1/8 02/15/36,patch:true`)},
		{"--set convention=UST", note, want(`assumed:\[name,type\]`)},
		{"--replace-terms", note, want(`convention:UST`, `!patch`, `!assumed`)},
		{"--set close=true", "Date,ID,Price\n2026-03-24,A1,99", want(`price,as_of:2026-03-24,close:true`)},
		{"--partial", "As Of,ID,Face\n2026-03-24,A1,5", want(`position,as_of:2026-03-24,face:5`)},
		// A day's closing holdings include its trades, and those that only a flag dates are what it starts from.
		{"", "As Of,ID,Face\n2026-03-24,A1,5\n---\nTrade Date,Trade ID,ID,Face\n2026-03-24,T1,A1,2", want(`trade_date:2026-03-24\nportfolio,as_of:2026-03-24`)},
		{"--date 2026-03-24", "ID,Face\nA1,5\n---\nTrade ID,ID,Face\nT1,A1,2", want(`portfolio,as_of:2026-03-24.*\ntrade,`, `!trade_date:`)},
	})
}

func TestTradesAndHoldings(t *testing.T) {
	check(t, []example{
		{"", "Trade ID,Trade Date,CUSIP,B/S,Qty,Price,Status\nT2,2026-03-25,A1,S,5,99,Done\nT1,2026-03-24,A1,Buy,7,98,\nT3,2026-03-25,A1,B,1,99,Cancelled\nT4,2026-03-25,A1,Buy,-1,99,",
			want(`(?s)03-24.*face:7,id:T1.*price:98.*03-25.*face:-5,id:T2`, `face:0,id:T3`, `BAD a:5 face`, `!price,`)},
		{"", "id,portfolio,instrument,face,time\nT1,p,A1,5,2026-03-24T10:00:00-04:00", want(`trade,.*time:2026-03-24T10:00:00-04:00`)},
		{"", "CUSIP,Type,Qty\nA1,Buy,5\nA1,Buy,5", want(`id:row-\w+-1,`, `id:row-\w+-2,`)},
		{"", "CUSIP,Trade Date,Qty\nA1,2026-03-24,5", want(`STOP.*--kind`)},
		{"--kind holdings", "CUSIP,Trade Date,Qty\nA1,2026-03-24,5", want(`holdings:`, `!clock`)},
		{"", "CUSIP,Long/Short,Qty\nA1,Short,5", want(`holdings:\[\{face:-5`)},
		{"--partial", "CUSIP,Qty\nA1,5", want(`^position,face:5,instrument:A1,portfolio:default`)},
		{"", "Date,CUSIP,Qty\n2026-03-25,A1,6\n2026-03-24,A1,5\n2026-03-24,A2,1", want(`(?s)03-24.*A1.*A2.*03-25\n.*holdings:\[\{face:6,instrument:A1\}\]`)},
		{"", "Date,CUSIP,Qty\n2026-03-25,A1,6\n2026-03-24,A2,5", want(`STOP.*--kind trades`)},
		{"", "Price Date,CUSIP,Qty\n2026-03-25,A1,6\n2026-03-24,A2,5", want(`^clock,date:2026-03-25\nportfolio.*A1.*A2`)},
		{"", "CUSIP,Qty\nA1,5\n---\nCUSIP,Qty\nA1,6\nA2,1", want(`\[\{face:6,instrument:A1\},\{face:1`, `replaces the same holding in a`)},
		{"", "Date,Time,CUSIP,Price\n2026-03-24,2:00 PM,A1,99\n2026-03-24,9:30 AM,A1,98", want(`(?s)price:98.*price:99`)},
	})
}

func TestCurves(t *testing.T) {
	const history = "Date,1 Mo,1.5 Month,10 Yr\n03/25/2026,3.7,3.6,4.4\n03/24/2026,3.8,N/A,4.3\n03/23/2026,3.9,3.6,4.2\n03/22/2026,,,"
	check(t, []example{
		{"", history, want(`(?s)03-23.*03-24\ncurve,id:USD,type:par,nodes:\[\{par:0.038,tenor:1M\},\{par:0.043,tenor:10Y\}\].*03-25`, `a:5: skipped: no rates`)},
		{"--date 2026-03-24", history + "\n---\nCUSIP,Price\nA1,99", want(`03-24\ncurve.*\nprice.*\n[^c]`, `1 curve after 2026-03-24 left out`)},
		{"--date 2026-03-24", "CUSIP,Price\nA1,99\n---\n" + history, want(`03-24\ncurve.*\nprice.*\nclock,date:2026-03-25`)},
		{"", "CUSIP,Price\nA1,99\n---\n" + history, want(`03-23\ncurve.*\nprice`)},
		{"--date 2026-03-24", history, want(`03-24\ncurve.*\n[^c]`, `as that is --date`)},
		{"--date 2026-03-28", history, want(`03-25\ncurve.*\nclock,date:2026-03-28`)},
		{"", "Curve,Tenor,Zero\nUSD,1Y,3.7\nusd,2Y,3.8", want(`STOP.*"USD" and "usd"`)},
		{"", history + "\n03/23/2026,1,1,1", want(`BAD a:6 date`)},
		{"", "Date,3M,10Y\n2026-03-24,3.7,4.4", want(`STOP.*--set type=par`)},
		{"--set type=zero,curve=EUR,compounding=continuous", "3M,10Y\n2.1,-0.25", want(`continuous,id:EUR,type:zero,.*zero:-0.0025`)},
		{"", "Zero curve\n,3M,10Y\n2026-03-24,0.037,0.044", want(`clock`, `zero:0.037`)},
		{"", "Date,1 Mo,1 Yr\n2021-05-03,0.02,0.06", want(`STOP.*--unit percent`)},
		{"", "id,tenor,par\nUSD,2Y,0.04\nEUR,2Y,0.02\nUSD,3 Mo,0.03", want(`id:USD,type:par,nodes:\[\{par:0.03,tenor:3M\},\{par:0.04,tenor:2Y`, `id:EUR`)},
		{"", "Years;Spot rate (%)\n0,0833;3,7\n10;4,4", want(`tenor:1M,zero:0.037`, `tenor:120M`)},
		{"", "date,zero\n2027-03-24,0.037", want(`^curve.*\{date:2027-03-24,zero:0.037`)},
		{"", "Tenor,Zero\n1Y,3.7\n2Y,x", want(`BAD a:3`, `!curve,`)},
		{"", "Tenor,Zero\n1,3.7", want(`BAD.*no unit`)},
		{"", "observation_date,DGS3MO,DGS10\n2021-05-03,0.04,.", want(`par:0.0004,tenor:3M\}\]`)},
		{"", "CUSIP,Par,2Y,10Y\nA1,5,0.1,7", want(`holdings:`, `!curve,`)},
	})
}

func TestFixings(t *testing.T) {
	check(t, []example{
		{"", "index,date,value\nSOFR,2026-03-24,3.63\nCPI,2026-01-31,325.252", want(`date:2026-03-24,index:SOFR,value:0.0363`, `date:2026-01-01,index:CPI,value:325.252`, `!clock`)},
		{"", "Date,SOFR (%),SONIA (%)\n2021-03-24,0.01,0.0487", want(`SOFR,value:0.0001\n`, `SONIA,value:0.000487`)},
		{"", "Date,SOFR\n2021-03-24,0.05", want(`STOP.*--unit`)},
		{"", "Date,Rate\n2026-03-24,3.63", want(`STOP.*--set index=`)},
		{"--set index=RPI", "Month,Value\nJan 2026,406.4\n2026-02,407", want(`2026-01-01,index:RPI,value:406.4`, `2026-02-01`)},
		{"", "date,refCpi\n2026-03-31,325.21335\n2026-04-01,325.252", want(`^fixing,date:2026-01-01,index:CPI,value:325.252\n[^f]`)},
		{"", "date,CPI\n2026-04-01,325.252\n2026-04-02,325.3", want(`STOP.*Ref CPI`)},
		{"", "date,CPI\n2026-04-01,2.7", want(`STOP.*rate of inflation`)},
	})
}

func TestBrokersAndDebtOffices(t *testing.T) {
	check(t, []example{
		{"", "Positions as of 03:31 PM ET, 08/21/2026\nSymbol,Description,Qty (Quantity),Price,Mkt Val (Market Value)\n91282CZW4,GOVT NOTE 4% DUE 02/15/31,5000,99,4950",
			want(`date:2026-08-21`, `coupon_rate:0.04,.*maturity:2031-02-15`, `face:5000`)},
		{"", "Investment Name,Shares,Share Price,Total Value\nU S TREASURY NOTE INFLATION INDEX NOTE .125 01/15/30 01/15/20,1000,95,1143.42\nACME MONEY MARKET FUND,50,1,50",
			want(`coupon_rate:0.00125,.*index_ratio:1.2,maturity:2030-01-15,.*type:linker`, `skipped: cash`)},
		{"", "Symbol,Description,Quantity,Last Price,Current Value\n91282CZW4,TREAS NTS SER D-2030 0.12500% 07/15/2030,1000,90,1170\n" +
			"91282CZX2,TREAS NTS 4.00000% 07/15/2030,1000,100,1000\n91282CZY0,TREAS NTS 4.00000% 07/15/2031,1000,100,1000\n91282CZW4,TREAS NTS SER D-2030 0.12500% 07/15/2030,0,90,0\nPending activity,,,,-50",
			want(`91282CZW4,index_ratio:1.3,.*type:linker`, `!91282CZX2.*linker`, `skipped: cash`)},
		{"", "Cusip|State,Coupon (%),Maturity date,Bid price/Quantity (min)\n91282CZW4,4,2031-02-15,99.5/50000(1000)", want(`instrument:91282CZW4,price:99.5\n`)},
		{"--set convention=gilt", "INSTRUMENT_TYPE,INSTRUMENT_NAME,ISIN_CODE,REDEMPTION_DATE\nConventional,2¾% Gilt 2034,GB00ZZ000A11,2034-09-07\nIndex-linked 8 months,4 1/8% Stock 2030,GB00ZZ000B28,2030-07-22",
			want(`coupon_rate:0.0275,id:GB00ZZ000A11`, `coupon_rate:0.04125,.*type:other`)},
	})
}

func TestLargeBookFitsABrokersMessages(t *testing.T) {
	im, _ := New(Options{}, new(strings.Builder))
	if err := im.Add("a", strings.NewReader(strings.ReplaceAll(largeBook(4000), "\nB", "\n"+strings.Repeat("B", 240)))); err != nil {
		t.Fatal(err)
	}
	steps, faults := im.Steps(true, nil)
	holdings := 0
	for _, step := range steps {
		size := 0
		for _, event := range step.Events {
			payload := event.Payload
			size, holdings = size+len(payload)+1, holdings+strings.Count(string(payload), `"face"`)
		}
		if size > 1<<20 {
			t.Errorf("a step has %d bytes", size)
		}
	}
	if holdings != 4000 || len(faults) > 0 {
		t.Errorf("%d holdings, %d faults", holdings, len(faults))
	}
}

func largeBook(rows int) string {
	var text strings.Builder
	text.WriteString("CUSIP,Name,Coupon (%),Maturity,Par Value,Price,Convention\n")
	for i := range rows {
		fmt.Fprintf(&text, "B%08d,Acme Corp,4.125,02/15/%d,\"1,250,000.00\",99.5,UST\n", i, 2030+i%20)
	}
	return text.String()
}

func FuzzSheet(f *testing.F) {
	f.Add(largeBook(2))
	f.Add("As of 1/2/26\nDate;1 Mo;2 Yr\n45000;3,5;(4)\n")
	f.Add("index,date,value\nCPI,2026-01,300\n")
	f.Add("Trade ID,CUSIP,Side,Qty,Time\n1,A1,B,5k,2026-03-24 10:00Z\n")
	f.Add("Tenor,Zero,Par\n1Y,3,4\n")
	f.Fuzz(func(t *testing.T, text string) {
		if r := importing(t, "--dry-run", text); strings.ContainsAny(r.notes, "\x1b\r\x00") {
			t.Errorf("the notes would drive a terminal: %q", r.notes)
		}
	})
}
