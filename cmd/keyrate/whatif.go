package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

type whatifCommand struct {
	ID       string      `arg:"" name:"portfolio" help:"The portfolio."`
	Trade    []tradeFlag `sep:"none" placeholder:"ID=FACE[@PRICE]" help:"A trade to try; a sale is negative. Repeat it for more."`
	Holdings bool        `help:"Show the shock's P&L by holding."`
	Format   string      `default:"table" enum:"table,json" help:"table or json."`

	Shock   shockFlags   `embed:"" group:"The shock"`
	More    ladderFlags  `embed:"" group:"Scenarios"`
	History historyFlags `embed:"" group:"Historical VaR"`
	bookFlags
}

type shockFlags struct {
	ParallelBP  float64            `name:"parallel-bp" placeholder:"BP" help:"Move all zero rates."`
	KeyRatesBP  map[string]float64 `name:"key-rates-bp" mapsep:"," placeholder:"KEY=BP,..." help:"Move key rates, such as 2Y=10,10Y=-5."`
	SteepenerBP float64            `name:"steepener-bp" placeholder:"BP" help:"Raise the long pivot by half of this and lower the short by half."`
	FlattenerBP float64            `name:"flattener-bp" placeholder:"BP" help:"The opposite."`
	ButterflyBP float64            `name:"butterfly-bp" placeholder:"BP" help:"Raise the belly by half of this and lower the wings by half."`
	Pivots      []string           `placeholder:"TENOR" help:"SHORT,LONG or SHORT,BELLY,LONG. Default: 2Y,5Y,10Y."`
	Quotes      bool               `help:"Move the curves' own quotes, such as par yields, and build them again. Default: move zero rates."`
	Curve       string             `placeholder:"ID" help:"Move only this curve. Default: all."`
	SpreadBP    []spreadFlag       `name:"spread-bp" sep:"none" placeholder:"[KEY=VALUE,...:]BP" help:"Widen the credit bonds of a group, or with instrument=ID one bond. Repeat it for more."`
	FX          []currencyFlag     `name:"fx" placeholder:"CCY=CHANGE" help:"Move a currency against all others, such as EUR=-5%."`
	Days        int                `placeholder:"N" help:"Let calendar days pass."`
}

type ladderFlags struct {
	LadderBP     []float64 `name:"ladder-bp" placeholder:"BP" help:"A scenario for each of these parallel moves."`
	Scenarios    string    `placeholder:"FILE" help:"Shocks in JSON, as an array or one to a line."`
	ScenarioRisk bool      `help:"Also measure risk and judge limits under each scenario."`
}

type historyFlags struct {
	History      string  `placeholder:"FILE" help:"Dated curves, as a sheet or events, whose daily moves are replayed."`
	HistoryCurve string  `placeholder:"ID" help:"The curve that the file is the history of, if it calls it something else."`
	Window       uint    `placeholder:"N" help:"Use only the last N moves up to the valuation date. Default: all."`
	Confidence   []share `placeholder:"LEVEL" help:"Default: 0.95,0.99."`
	LookAhead    bool    `help:"Use the moves after the valuation date too."`
	MaxGapDays   int     `placeholder:"N" help:"Dates further apart give no move. Default: 7."`
}

type tradeFlag whatif.Trade

func (t *tradeFlag) UnmarshalText(text []byte) error {
	id, terms, found := cutLast(string(text), "=")
	if !found {
		return fmt.Errorf("%q is not ID=FACE or ID=FACE@PRICE", text)
	}
	face, price, priced := strings.Cut(terms, "@")
	t.Instrument = id
	// A string always encodes, and the event decoder reads numbers and 32nds from strings.
	t.Face, _ = json.Marshal(face)
	if priced {
		t.Price, _ = json.Marshal(price)
	}
	return nil
}

type spreadFlag whatif.Spread

func (s *spreadFlag) UnmarshalText(text []byte) (err error) {
	group, bp, grouped := cutLast(string(text), ":")
	s.BP, err = parseFinite(bp)
	if err != nil || !grouped {
		return err
	}
	s.Group = map[string]string{}
	for pair := range strings.SplitSeq(group, ",") {
		switch key, value, found := strings.Cut(pair, "="); {
		case !found:
			return fmt.Errorf("%q is not KEY=VALUE, as in sector=banks:50", pair)
		case key == "instrument":
			s.Instrument = value
		default:
			s.Group[key] = value
		}
	}
	return nil
}

type currencyFlag struct {
	currency string
	by       share
}

func (c *currencyFlag) UnmarshalText(text []byte) error {
	currency, by, found := cutLast(string(text), "=")
	c.currency = currency
	if !found {
		return fmt.Errorf("%q is not CCY=CHANGE", text)
	}
	return c.by.UnmarshalText([]byte(by))
}

func (f *shockFlags) shock() *whatif.Shock {
	if f.ParallelBP == 0 && f.SteepenerBP == 0 && f.FlattenerBP == 0 && f.ButterflyBP == 0 && f.Days == 0 && len(f.KeyRatesBP)+len(f.SpreadBP)+len(f.FX) == 0 {
		return nil
	}
	s := &whatif.Shock{Days: f.Days, FX: map[string]float64{}, Rates: whatif.Rates{
		Curve: f.Curve, Quotes: f.Quotes, ParallelBP: f.ParallelBP, KeyRatesBP: f.KeyRatesBP, SteepenerBP: f.SteepenerBP, FlattenerBP: f.FlattenerBP, ButterflyBP: f.ButterflyBP,
	}}
	switch len(f.Pivots) {
	case 2:
		s.Short, s.Long = f.Pivots[0], f.Pivots[1]
	case 3:
		s.Short, s.Belly, s.Long = f.Pivots[0], f.Pivots[1], f.Pivots[2]
	}
	for _, spread := range f.SpreadBP {
		s.Spreads = append(s.Spreads, whatif.Spread(spread))
	}
	for _, fx := range f.FX {
		s.FX[fx.currency] += float64(fx.by)
	}
	return s
}

func (f *ladderFlags) scenarios(shock *shockFlags) (all []whatif.Shock, err error) {
	for _, bp := range f.LadderBP {
		all = append(all, whatif.Shock{Name: fmt.Sprintf("%+g bp", bp), Rates: whatif.Rates{Curve: shock.Curve, Quotes: shock.Quotes, ParallelBP: bp}})
	}
	if f.Scenarios == "" {
		return all, nil
	}
	text, err := readInput(f.Scenarios)
	if err != nil {
		return nil, err
	}
	decoder, isArray := json.NewDecoder(strings.NewReader(text)), strings.HasPrefix(strings.TrimSpace(text), "[")
	decoder.DisallowUnknownFields()
	for {
		some := make([]whatif.Shock, 1)
		if isArray {
			err = decoder.Decode(&some)
		} else {
			err = decoder.Decode(&some[0])
		}
		if errors.Is(err, io.EOF) && len(all) == len(f.LadderBP) {
			return nil, fmt.Errorf("%s has no scenarios", f.Scenarios)
		} else if errors.Is(err, io.EOF) {
			return all, nil
		} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, fmt.Errorf("%s: %s cannot be a JSON %s", f.Scenarios, cmp.Or(strings.TrimPrefix(wrong.Field, "Rates."), "a scenario"), wrong.Value)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Scenarios, err)
		}
		all = append(all, some...)
	}
}

func (f *historyFlags) curves(files eventfile.Options) ([]eventfile.DatedCurve, error) {
	if f.History == "" {
		return nil, nil
	}
	curves, err := files.ReadCurves(f.History, os.Stdin)
	for _, c := range curves {
		if f.HistoryCurve != "" && c.Curve.ID != curves[0].Curve.ID {
			return nil, fmt.Errorf("--history-curve is for a file of one curve, and %s has %q and %q", f.History, curves[0].Curve.ID, c.Curve.ID)
		}
	}
	return curves, err
}

// window drops the curves before the last moves that are wanted. Those after the valuation date do not count towards them.
func (f *historyFlags) window(curves []eventfile.DatedCurve, ask asker) ([]eventfile.DatedCurve, error) {
	if f.Window == 0 {
		return curves, nil
	}
	book, err := askFor[messages.Header](ask, "known", []byte("{}"))
	if err != nil {
		return nil, err
	}
	var dates []messages.Date
	for _, c := range curves {
		if f.LookAhead || c.Date <= book[0].Date {
			dates = append(dates, c.Date)
		}
	}
	dates = slices.Compact(dates)
	if f.Window >= uint(len(dates)) {
		return curves, nil
	}
	return slices.DeleteFunc(curves, func(c eventfile.DatedCurve) bool { return c.Date < dates[len(dates)-1-int(f.Window)] }), nil
}

func (f *historyFlags) history(curves []eventfile.DatedCurve) *whatif.History {
	history := whatif.HistoryOf(curves)
	for i := range history.Curves {
		history.Curves[i].ID = cmp.Or(f.HistoryCurve, history.Curves[i].ID)
	}
	for _, level := range f.Confidence {
		history.Confidence = append(history.Confidence, float64(level))
	}
	history.MaxGapDays, history.LookAhead = f.MaxGapDays, f.LookAhead
	return &history
}

func (c *whatifCommand) request() whatif.Request {
	r := whatif.Request{Portfolio: c.ID, Shock: c.Shock.shock(), Holdings: c.Holdings, ScenarioRisk: c.More.ScenarioRisk}
	for _, t := range c.Trade {
		r.Trades = append(r.Trades, whatif.Trade(t))
	}
	return r
}

func (c *whatifCommand) Validate() (err error) {
	if n := len(c.Shock.Pivots); n == 1 || n > 3 {
		return errors.New("--pivots: give SHORT,LONG or SHORT,BELLY,LONG")
	}
	if c.ID != "" { // else the parser says that it is missing
		_, err = c.request().Check()
	}
	return cmp.Or(err, c.clientFlags.Validate())
}

func (c *whatifCommand) Run() (err error) {
	r := c.request()
	if r.Scenarios, err = c.More.scenarios(&c.Shock); err != nil {
		return err
	}
	curves, err := c.History.curves(c.options(os.Stderr))
	if err != nil {
		return err
	}
	return c.withBook(true, c.Format, func(ask asker) error {
		if curves != nil {
			wanted, err := c.History.window(curves, ask)
			if err != nil {
				return err
			}
			r.History = c.History.history(wanted)
		}
		return printReply(ask, "whatif", c.Format, r, report.WhatIf)
	})
}
