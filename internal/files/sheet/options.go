package sheet

import (
	"fmt"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// Options fill in what a sheet lacks and settle what it leaves in doubt. The tags make them flags.
type Options struct {
	Map          []Pair   `placeholder:"FIELD=COLUMN" help:"Read a field from this column, by its heading or as #3. FIELD= reads it from none."`
	Set          []Pair   `placeholder:"FIELD=VALUE" help:"Give a field to the rows that lack it, such as convention=UST."`
	Portfolio    string   `placeholder:"ID" help:"The portfolio of rows that name none."`
	Date         Day      `placeholder:"YYYY-MM-DD" help:"The valuation date of files that give none."`
	Kind         string   `enum:",holdings,instruments,prices,trades,fixings,curves" default:"" placeholder:"KIND" help:"What a sheet lists, where its columns leave doubt: holdings or trades."`
	Sheet        []string `placeholder:"NAME" help:"Read only these tabs of a workbook."`
	Unit         []string `placeholder:"[COLUMN=]UNIT" help:"How rates with no sign are written: percent, decimal or bp."`
	DateOrder    string   `enum:",mdy,dmy,ymd" default:"" placeholder:"mdy|dmy|ymd" help:"How to read a date such as 03/04/26."`
	Decimal      string   `enum:",point,comma" default:"" placeholder:"point|comma" help:"The decimal mark."`
	Charset      string   `placeholder:"NAME" help:"The encoding of text that is not Unicode, such as windows-1251."`
	Partial      bool     `help:"Keep a portfolio's holdings that the sheets do not list."`
	ReplaceTerms bool     `help:"Send each bond's terms whole, which drops the labels, calls and all else that the sheets have no column for."`
	Cash         bool     `help:"Keep rows of cash as positions."`
	OwnTerms     bool     `help:"Price each bond by its terms alone, and ignore the sheets' durations."`
	CurveOf      []Pair   `placeholder:"FILE=ID" help:"The curve that one file's rates are of."`
	SkipBadRows  bool     `help:"Report the rows that cannot be read, and go on without them."`
	DryRun       bool     `help:"Show how each column and row is read, and do nothing else."`
}

// Pair is NAME=VALUE.
type Pair struct{ Name, Value string }

// UnmarshalText reads a flag.
func (p *Pair) UnmarshalText(text []byte) error {
	name, value, ok := strings.Cut(string(text), "=")
	p.Name, p.Value = strings.TrimSpace(name), strings.TrimSpace(value)
	if !ok || p.Name == "" {
		return fmt.Errorf("%q is not NAME=VALUE", text)
	}
	return nil
}

// Day is a date given as a flag.
type Day messages.Date

// UnmarshalText reads a flag.
func (d *Day) UnmarshalText(text []byte) error {
	t, err := time.Parse(time.DateOnly, string(text))
	if err != nil {
		return fmt.Errorf("%q is not a real date written YYYY-MM-DD", text)
	}
	*d = Day(messages.DateOf(t))
	return nil
}
