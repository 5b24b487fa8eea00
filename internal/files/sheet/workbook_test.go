package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

// savedHoldings has a tab of notes, a hidden copy, and then holdings with typed and formatted cells.
func savedHoldings(t *testing.T, from1904 bool, edit func(*excelize.File) error) string {
	t.Helper()
	f := excelize.NewFile()
	must(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}), f.SetCellValue("Sheet1", "A1", "Read me"))
	day := func(y, m, d int) time.Time { return time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC) }
	for _, tab := range []string{"Old", "Book"} {
		_, err := f.NewSheet(tab)
		percent, err2 := f.NewStyle(&excelize.Style{NumFmt: 9}) // shows 4%
		rounded, err3 := f.NewStyle(&excelize.Style{CustomNumFmt: new(`#,##0" days %"`)})
		must(t, err, err2, err3,
			f.SetSheetRow(tab, "B2", &[]any{"Holdings as of", day(2026, 3, 24)}),
			f.SetSheetRow(tab, "B4", &[]any{"Fund", "CUSIP", "Coupon", "Maturity", "Par", "Price", "Sector"}),
			f.SetSheetRow(tab, "B5", &[]any{"rates", "91282CAA1", 0.03875, day(2046, 2, 1), 75310000, 99.109375}),
			f.SetCellRichText(tab, "H5", []excelize.RichTextRun{{Text: "Tré"}, {Text: "sor"}}),
			f.SetSheetRow(tab, "C6", &[]any{"91282CBB2", 0.00125, day(2031, 11, 15), "(1,000)", 81.5, "Govt"}),
			f.MergeCell(tab, "B5", "B6"), f.SetCellStyle(tab, "D5", "D6", percent), f.SetCellStyle(tab, "F5", "G6", rounded),
			f.SetCellValue(tab, "B8", "Total"), f.SetCellFormula(tab, "F8", "SUM(F5:F6)"))
	}
	must(t, f.SetCellValue("Old", "F5", 1), f.SetSheetVisible("Old", false), edit(f))
	saved, err := f.WriteToBuffer()
	must(t, err)
	return saved.String()
}

func unedited(*excelize.File) error { return nil }

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		if r := importing(t, "--set convention=UST", savedHoldings(t, from1904, unedited)); r.events != holdingsEvents {
			t.Errorf("1904 %v: %v\n%s%s", from1904, r.err, r.events, r.notes)
		}
	}
	edited := func(edit func(*excelize.File) error) string { return savedHoldings(t, false, edit) }
	whole := edited(unedited)
	check(t, []example{
		{"--sheet old", whole, want(`face:1,`)},
		{"--sheet new", whole, want(`STOP.*"Old" "Book"`)},
		{"", whole[:len(whole)/2], want(`STOP.*cut off`)},
		{"", oleMark + "rest", want(`STOP.*\.xls`)},
		{"--map portfolio=", edited(func(f *excelize.File) error { return f.SetSheetVisible("Old", true) }), want(`STOP.*--sheet`)},
		{"", edited(func(f *excelize.File) error { return f.SetCellValue("Book", "C5", 3.4537e76) }), want(`BAD a\[Book\]:5 .*3.4537E\+76`)},
		{"", edited(func(f *excelize.File) error {
			return f.SetSheetRow("Book", "G5", &[]any{time.Date(1999, 3, 1, 0, 0, 0, 0, time.UTC)})
		}), want(`BAD a\[Book\]:5 price`)},
	})
}

// withTab is a workbook whose tab has the given XML.
func withTab(t *testing.T, write func(io.Writer)) string {
	t.Helper()
	var saved bytes.Buffer
	z := zip.NewWriter(&saved)
	const relation = `<Relationships><Relationship Id="r1" Type="x/%s" Target="%s"/></Relationships>`
	for name, text := range map[string]string{
		"_rels/.rels":         fmt.Sprintf(relation, "officeDocument", "xl/b.xml"),
		"xl/_rels/b.xml.rels": fmt.Sprintf(relation, "worksheet", "/xl/s.xml"),
		"xl/b.xml":            `<workbook><sheets><sheet name="S" r:id="r1"/></sheets></workbook>`,
		"xl/s.xml":            "",
	} {
		part, err := z.Create(name)
		must(t, err)
		_, err = io.WriteString(part, text)
		if text == "" {
			write(part)
		}
		must(t, err)
	}
	must(t, z.Close())
	return saved.String()
}

func TestLimitsAndDamage(t *testing.T) {
	tab := func(start, repeated string, times int) string {
		return withTab(t, func(w io.Writer) { _, _ = io.WriteString(w, start+strings.Repeat(repeated, times)) })
	}
	const head = `<sheetData><row><c t="inlineStr"><is><t>id</t></is></c><c t="str"><v>face</v></c></row><row><c><v>17</v></c>`
	var bomb bytes.Buffer
	z := zip.NewWriter(&bomb)
	_, err := z.CreateRaw(&zip.FileHeader{Name: "xl/s.xml", Method: zip.Deflate, UncompressedSize64: 5 << 30})
	must(t, err, z.Close())
	for pattern, text := range map[string]string{
		`face:1.25,instrument:17`: tab(head+`<c><f>1+0.25</f><v>1.2499999999999998</v></c></row></sheetData>`, "", 0),
		`never calculated`:        tab(head+`<c><f>1+0.25</f></c></row></sheetData>`, "", 0),
		`damaged.*EOF`:            tab(head+`<c><v>5</v></c></row>`, "", 0),
		`damaged.*missing`:        tab(head+`<c t="s"><v>9</v></c></row></sheetData>`, "", 0),
		`unpacks to over`:         bomb.String(),
		`times its size`:          tab("<a>", " ", smallPartBytes+1),
		`nested over`:             tab("", "<a>", 100_000),
		`a cell is over`:          tab("<a b='", "x", 2*maxTokenBytes),
		`1024 columns`:            tab(`<row><c r="XFD1"><v>1</v></c></row>`, "", 0),
		`4000000 cells`:           tab("", `<row><c r="AMJ1"><v>1</v></c></row>`, 5000),
		`250000 rows`:             strings.Repeat("a,b\n", maxRows+1),
		`line 2: .*1024 columns`:  "id,face\n" + strings.Repeat("a,", 2000),
		`line 2: a cell is over`:  "id,face\n" + strings.Repeat("x", 2*maxCellBytes),
		`32 MiB`:                  strings.Repeat("x", maxFileBytes+1),
	} {
		if r := importing(t, "", text); !matches(pattern, fmt.Sprint(r.events, r.err)) {
			t.Errorf("want %s, got %.300s %v", pattern, r.events, r.err)
		}
	}
}
