// Package sheet turns CSV, TSV and .xlsx files of holdings, instruments, prices, trades,
// fixings and curves into events. It says what it decides, and stops where it would have to guess.
package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/keyrate/keyrate/messages"
)

// Import reads sheets, and makes one history of them.
type Import struct {
	Options
	// History says that the book may be running, so that the sheets' dates must not take its date back or pin it.
	History bool

	notes  io.Writer
	set    map[string]string // --set, by field
	legacy encoding.Encoding // --charset, or nil
	mapped map[int]bool      // each --map that found its column, from 1
	tabs   []string          // of the workbook being read
	sheets []*sheet          // added since the last call of Steps
	bonds  map[string]*bond

	statements map[string]*statement // by portfolio
	workspaces []*workspace          // one for each core
}

// New checks the options. What is decided or skipped goes to notes.
func New(options Options, notes io.Writer) (*Import, error) {
	im := &Import{Options: options, notes: notes, set: map[string]string{}, mapped: map[int]bool{}, bonds: map[string]*bond{}, statements: map[string]*statement{}}
	im.workspaces = newWorkspaces()
	for _, p := range im.Set {
		switch field := fieldNamed(p.Name); {
		case p.Name == "close": // as a heading, it means a price
			im.set["close"] = p.Value
		case field == "date":
			if err := im.Date.UnmarshalText([]byte(p.Value)); err != nil {
				return nil, fmt.Errorf("--set date: %w", err)
			}
		case field == "portfolio":
			im.Portfolio = cmp.Or(im.Portfolio, p.Value)
		case !define(field).term && !slices.Contains([]string{"id", "instrument", "face", "price_type", "settlement", "portfolio_currency", "interp", "compounding"}, field):
			return nil, fmt.Errorf("--set %s: it is not a field that can be set, as convention, currency, type and meta.sector are", quoted(p.Name))
		default:
			im.set[field] = p.Value
		}
	}
	for _, p := range im.Map {
		if fieldNamed(p.Name)+fieldNamed(p.Value)+tenorOf(p.Name)+tenorOf(p.Value) == "" {
			return nil, fmt.Errorf("--map %s: it is not a field, as instrument, face, price, coupon_rate and maturity are", quoted(p.Name))
		}
	}
	for _, flag := range im.Unit {
		name := flag[strings.IndexByte(flag, '=')+1:]
		if u, ok := unitNames[plain(name)]; !ok || u.power > 0 && name == flag {
			return nil, fmt.Errorf("--unit %s: give percent, decimal or bp, or face=thousands or face=millions", quoted(flag))
		}
	}
	im.legacy, _ = htmlindex.Get(im.Charset)
	if im.legacy == nil && im.Charset != "" {
		return nil, fmt.Errorf("--charset %s: it is not an encoding, as windows-1251, gbk and shift_jis are", quoted(im.Charset))
	}
	return im, nil
}

// sheet is a table with its header found.
type sheet struct {
	*Import
	*table // its rows are those under the header
	layout
	number    int // its place among the sheets
	header    row
	titles    []row
	titleDate string
	date      messages.Date // of the rows that have none
	records   []record
	faults    []messages.Item
	skipped   []string

	nameDate        messages.Date // the one in its file's name, if it has no other
	termsDescribed  bool          // its coupons and maturities are from descriptions
	couponDescribed bool          // its coupons alone are
	worthIsClean    bool          // its market values leave out accrued interest
	hasFutures      bool          // a future's market value may be its notional, so face is not checked against it
	yields          statedYields
	cashSkipped     float64
	unread          []record // the holdings that are refused, as far as they could be read
}

var errUnrecognised = errors.New("no row is the header of holdings, instruments, prices, trades, fixings or curves")

// Add reads a file. An error is a fault of the whole file; those of single rows wait for Steps.
func (im *Import) Add(name string, from io.Reader) error {
	im.tabs = nil
	tables, err := im.tables(name, from)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if len(tables) == 0 {
		return fmt.Errorf("%s: no tab is both chosen and visible; give --sheet with one of %.400q", name, im.tabs)
	}
	var unrecognised error
	first := len(im.sheets)
	for _, t := range tables {
		s := &sheet{Import: im, table: t, number: len(im.sheets)}
		if err := s.read(); errors.Is(err, errUnrecognised) && len(im.Sheet) == 0 && len(tables) > 1 {
			unrecognised = cmp.Or(unrecognised, err)
			s.note("skipped: %v", errUnrecognised)
			continue
		} else if err != nil {
			return err
		}
		// Tabs may be funds, days or copies, and only their owner knows which.
		for _, other := range im.sheets[first:] {
			if s.kind == other.kind && s.date == other.date && !s.has("date") && len(im.Sheet) == 0 &&
				(s.kind == kindHoldings && !s.has("portfolio") || s.kind == kindCurves && !s.has("curve", "currency")) {
				return fmt.Errorf("%s: tabs %s and %s both list %s, and no column tells them apart; name those to read with --sheet", name, quoted(other.tab), quoted(s.tab), s.kind)
			}
		}
		if err := s.checkCurvesApart(); err != nil {
			return err
		}
		s.rows, s.titles = nil, nil
		im.sheets = append(im.sheets, s)
	}
	if len(im.sheets) == first {
		return unrecognised
	}
	return nil
}

// CheckMaps fails if a --map found no column in any sheet so far.
func (im *Import) CheckMaps() error {
	for i, p := range im.Map {
		if p.Value != "" && !im.mapped[i+1] {
			return fmt.Errorf("--map %s=%s: no sheet with that field has that column; --dry-run lists the columns", p.Name, p.Value)
		}
	}
	return nil
}

func (s *sheet) read() error {
	if len(s.rows) == 0 {
		return s.fail("it is empty, so %w", errUnrecognised)
	}
	if header, ok := fedInvestHeader(s.rows[0]); ok {
		s.rows = slices.Insert(s.rows, 0, header)
	}
	for _, r := range s.rows[:min(len(s.rows), maxTitleRows)] {
		spellTenors(r)
	}
	at, _ := s.likeliestHeader(s.rows)
	s.titles, s.header, s.rows = s.rows[:at], s.rows[at], s.rows[at+1:]
	s.layout = s.recognise(s.header)
	if s.kind == "" {
		headings := s.header.texts()
		return s.fail("%w; the likeliest is line %d, with %.30q; bonds need an id and a face, price or maturity: name their columns with --map, as in --map instrument=COLUMN --map face=COLUMN",
			errUnrecognised, s.header.line, headings[:min(len(headings), 20)])
	}
	for _, c := range s.columns {
		s.mapped[c.mapping] = true
		if c.mapping > 0 && c.form >= formDate && !c.isNode() && c.heading != "" && !strings.ContainsFunc(plain(c.heading), isLetter) {
			return s.fail("line %d has values, not headings; add a header above it", s.header.line)
		}
	}
	if len(s.rows) > 0 && s.takeUnits(s.rows[0]) {
		s.skip(s.rows[0], "a row of units")
		s.rows = s.rows[1:]
	}
	beside := s.takeHeaderDate()
	s.date = messages.Date(s.Date)
	if !s.has("date") && s.kind != kindFixings {
		s.findDate(cmp.Or(beside, findTitleDate(s.titles)))
	}
	read := map[string]func() error{kindBonds: s.readBonds, kindCurves: s.readCurves, kindFixings: s.readFixings}[s.kind]
	if err := read(); err != nil {
		return err
	}
	s.report()
	if s.Date != 0 && s.kind != kindCurves && s.kind != kindFixings && s.has("date") && !slices.ContainsFunc(s.records, func(r record) bool { return r.date == s.date }) {
		s.note("its rows have their own dates, so --date is not applied; --map date= leaves them out")
	}
	if len(s.records)+len(s.faults) == 0 && s.kind != kindTrades {
		return s.fail("it has a header of %s but no rows to read", s.kind)
	}
	return nil
}

func isLetter(r rune) bool { return r >= 'a' && r <= 'z' || r > '~' }
