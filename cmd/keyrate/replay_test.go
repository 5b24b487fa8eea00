package main

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func TestReplayReadsFilesAsWindowsSavesThem(t *testing.T) {
	t.Parallel()
	clean := `{"kind":"pulse","time":"2026-03-24T12:00:00Z"}` + "\n" + strings.ReplaceAll(readFile(t, exampleBook), "rates", "Zürich")
	want := keyrate(t, "replay", "--format=json", "-").reading(clean).exits(0)
	want.prints(`"Zürich".*"positions":2,"unpriced":0`)
	crlf := "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n\r\n")
	wide := func(order binary.ByteOrder) []byte {
		data, err := binary.Append(nil, order, utf16.Encode([]rune(crlf)))
		must(t, err)
		return data
	}
	for name, data := range map[string][]byte{"bom": []byte(crlf), "le": wide(binary.LittleEndian), "be": wide(binary.BigEndian)} {
		path := filepath.Join(t.TempDir(), name)
		must(t, os.WriteFile(path, data, 0o600))
		if got := keyrate(t, "replay", "--format=json", path).exits(0).stdout.String(); got != want.stdout.String() {
			t.Errorf("%s reads differently", name)
		}
	}
}

func TestReplayPeriodsAndBounds(t *testing.T) {
	t.Parallel()
	// After the book's 8 events, each of these changes the portfolio.
	book := strings.Replace(readFile(t, exampleBook), `"clock"`, `"clock","time":"2026-03-24T09:00:00Z"`, 1) +
		`{"kind":"price","instrument":"T-2036","price":99.1,"time":"2026-03-24T10:05:00Z"}
{"kind":"price","instrument":"T-2036","price":99.2,"time":"2026-03-24T10:55:00Z"}
{"kind":"clock","date":"2026-03-25","time":"2026-03-25T09:00:00Z"}
{"kind":"clock","zone":"America/New_York","time":"2026-03-26T14:00:00Z"}
{"kind":"price","instrument":"T-2036","price":99.3,"time":"2026-03-27T03:59:00Z"}
{"kind":"price","instrument":"T-2036","price":99.4,"time":"2026-03-27T04:00:00Z"}`
	for flags, want := range map[string]string{
		"":                                  "14",
		"--until=9":                         "9",
		"--until=2026-03-24":                "10",
		"--until=2026-03-26":                "13",
		"--until=2026-03-24T11:05:00+01:00": "9",
		"--until=2026-03-23":                "",
		"--from=15":                         "",
		"--every=day":                       "10 11 13 14",
		"--every=1h --until=11":             "8 10 11",
		"--every=event --from=9 --until=11": "9 10 11",
		"--every=event --from=2026-03-26":   "12 13 14",
		"--every=day --from=2026-03-25T00:00:00Z --until=2026-03-26": "11 13",
	} {
		p := keyrate(t, append([]string{"replay", "--format=json", "-"}, strings.Fields(flags)...)...).reading(book).exits(0)
		var seqs []string
		for _, rollup := range jsonLines(t, p.stdout.String(), "portfolio") {
			seqs = append(seqs, fmt.Sprint(rollup["seq"]))
		}
		if got := strings.Join(seqs, " "); got != want {
			t.Errorf("%q prints seq %q, want %q", flags, got, want)
		}
	}
}

func TestReplayUntilADateLooksPastEventsBeforeTheClock(t *testing.T) {
	t.Parallel()
	input := `{"kind":"settings","bump_bp":1}` + "\n" + readFile(t, exampleBook)
	keyrate(t, "replay", "--until=2026-03-24", "-").reading(input).exits(0).prints("Valued 2026-03-24 at seq 9")
}

const awkwardEvents = `{"kind":"position","portfolio":"=cmd\u001b[2J","instrument":"nobody","face":1}
{"kind":"position","portfolio":"flat","instrument":"T-2028","face":1000000}
{"kind":"position","portfolio":"flat","instrument":"T-2036","face":-1000000}
{"kind":"price","instrument":"T-2036","price":"dear"}
{"kind":"settings","key_rates":["18M","4Y"]}
`

func TestReplayTable(t *testing.T) {
	t.Parallel()
	p := keyrate(t, "replay", "--instruments", exampleBook, "-").reading(awkwardEvents).exits(1)
	for _, want := range []string{
		`error invalid_event.*:4 .*price: `, `1 event was rejected`, `~ unreliable`,
		`\nflat +USD +2 +0 .* ~-`, `=cmd\\x1b\[2J +USD +1 +1 .* n/a .*1 unknown_instrument`,
		// 100-05+ is 100 + 5.5/32, and 38 days of a 181-day period have accrued: 2 × 38/181.
		`T-2028 +2026-03-25 +100\.1719 +0\.4199`,
	} {
		p.prints(want)
	}
	p.neverPrinted("\x1b")
}

func TestReplayCSV(t *testing.T) {
	t.Parallel()
	p := keyrate(t, "replay", exampleBook, "-").with("KEYRATE_FORMAT=csv", "KEYRATE_EVERY=event", "KEYRATE_INSTRUMENTS=true", "KEYRATE_FROM=")
	rows, err := csv.NewReader(strings.NewReader(p.reading(awkwardEvents).exits(1).stdout.String())).ReadAll()
	must(t, err) // which includes that all rows are of one length, though the key rates changed
	if !strings.Contains(p.stderr.String(), "invalid_event") || !strings.Contains(strings.Join(rows[0], ","), "krd_1Y,krd_18M,krd_2Y") {
		t.Errorf("want diagnostics on standard error, and key rates in order in %q", rows[0])
	}
	for _, want := range [][3]string{
		{`'=cmd\x1b[2J`, "unpriced", "1"}, {`'=cmd\x1b[2J`, "ytm", ""},
		{"flat", "unreliable", "true"}, {"rates", "krd_10Y", ""}, {"T-2036", "clean_price", "99.25"},
	} {
		got := "no row"
		for _, row := range rows {
			if slices.Contains(row, want[0]) {
				got = row[slices.Index(rows[0], want[1])]
			}
		}
		if got != want[2] {
			t.Errorf("last %s of %s is %q, want %q", want[1], want[0], got, want[2])
		}
	}
}

// A pipe is read ahead for its first time, here past what is kept in memory.
func TestReplayTakesFilesAndAPipeAsOneLog(t *testing.T) {
	t.Parallel()
	const ticks = 20_000
	untimed := writeTemp(t, []byte(`{"kind":"portfolio","id":"P"}`))
	pipe := strings.Repeat(`{"kind":"pulse"}`+strings.Repeat(" ", 500)+"\n", ticks) + `{"kind":"pulse","time":"2020-05-06T07:08:09Z"}`
	out := keyrate(t, "replay", untimed, "-", "--format=json", "--every=event").reading(pipe + "\n" + `{"kind":"portfolio","id":"Q"}`).exits(0)
	got := jsonLines(t, out.stdout.String(), "portfolio")
	if len(got) != 2 || got[0]["date"] != "2020-05-06" || got[1]["seq"] != float64(ticks+3) {
		t.Errorf("got %v", got)
	}
}
