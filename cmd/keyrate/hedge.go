package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/report"
)

type hedgeCommand struct {
	ID              string    `arg:"" optional:"" name:"portfolio" help:"The portfolio, or \"\" to hedge liabilities or a target alone."`
	With            []string  `placeholder:"ID" help:"The candidates: bonds, futures or swaps of the book, or par swaps such as SOFR:5Y."`
	WithFigures     []figures `sep:"none" placeholder:"NAME=DV01[,CONVEXITY]" help:"A candidate that is not in the book, by the DV01 and dollar convexity of one unit."`
	Method          string    `default:"dv01" enum:"dv01,immunize,key_rates" help:"dv01, immunize (DV01 and convexity) or key_rates."`
	Lot             *float64  `placeholder:"FACE" help:"Round to multiples of this; 0 for none. Default: 1000 face, or 1 unit. Futures are in whole contracts."`
	Curve           string    `placeholder:"ID" help:"Hedge only the risk on this curve."`
	TargetDV01      *float64  `name:"target-dv01" placeholder:"AMOUNT" help:"The DV01 to be left with. Default: 0, or under key_rates whatever the fit leaves."`
	TargetConvexity *float64  `placeholder:"AMOUNT" help:"The dollar convexity to be left with. Default: 0."`
	TargetMV        *float64  `name:"target-mv" placeholder:"AMOUNT" help:"Also bring the value, less the liabilities, to this."`
	BestFit         bool      `help:"Give the best fit even if the candidates cannot span the risk."`
	Liabilities     []payment `placeholder:"DATE=AMOUNT" help:"Payments to be met, by date or tenor."`
	LiabilitiesFile string    `placeholder:"FILE" help:"The same from a sheet of dates and amounts."`
	LiabilityYield  *share    `placeholder:"RATE" help:"Discount the liabilities at this yield. Default: on the curve."`
	LiabilityFreq   int       `placeholder:"N" help:"How often their yield compounds in a year. Default: 2."`
	Format          string    `default:"table" enum:"table,json,events" help:"table, json, or events: the trades and any new swaps, ready for keyrate publish."`
	bookFlags
}

type figures hedge.Candidate

func (f *figures) UnmarshalText(text []byte) error {
	name, values, found := cutLast(string(text), "=")
	first, second, both := strings.Cut(values, ",")
	dv01, err := parseFinite(first)
	f.Instrument, f.DV01 = name, &dv01
	if both && err == nil {
		f.DollarConvexity = new(0.0)
		*f.DollarConvexity, err = parseFinite(second)
	}
	if !found || err != nil {
		return fmt.Errorf("%q is not NAME=DV01 or NAME=DV01,CONVEXITY", text)
	}
	return nil
}

func (c *hedgeCommand) request(liabilities []payment) hedge.Request {
	r := hedge.Request{
		Portfolio: c.ID, Method: c.Method, Lot: c.Lot, Curve: c.Curve, Partial: c.BestFit,
		Target:         hedge.Figures{MV: c.TargetMV, DV01: c.TargetDV01, DollarConvexity: c.TargetConvexity},
		LiabilityYield: (*float64)(c.LiabilityYield), LiabilityFreq: c.LiabilityFreq,
	}
	for _, id := range c.With {
		r.Candidates = append(r.Candidates, hedge.Candidate{Instrument: id})
	}
	for _, f := range c.WithFigures {
		r.Candidates = append(r.Candidates, hedge.Candidate(f))
	}
	for _, p := range liabilities {
		r.Liabilities = append(r.Liabilities, hedge.Liability{Date: p.Date, Amount: p.Amount})
	}
	return r
}

func (c *hedgeCommand) Validate() (err error) {
	switch {
	case len(c.With)+len(c.WithFigures) == 0:
		return errors.New("name the bonds to hedge with, as in --with T-2028,T-2036, or futures, or par swaps such as SOFR:5Y")
	case c.Format == "events" && (c.ID == "" || c.WithFigures != nil):
		return errors.New("--format events needs a portfolio to trade in, and candidates that are all in the book")
	case c.LiabilitiesFile == "":
		_, err = c.request(c.Liabilities).Check()
	}
	return cmp.Or(err, c.clientFlags.Validate())
}

func (c *hedgeCommand) Run() error {
	liabilities, err := c.withPayments(c.Liabilities, c.LiabilitiesFile)
	if err != nil {
		return err
	}
	show := report.Hedge
	if c.Format == "events" {
		show = tradeEvents
	}
	return analyse(&c.bookFlags, "hedge", c.Format, c.request(liabilities), c.ID != "" || len(c.With)+len(liabilities) > 0, show)
}

// tradeEvents gives one array, which is one step, so that no half of a hedge is ever published.
func tradeEvents(r *hedge.Reply) string {
	for _, note := range r.Notes {
		fmt.Fprintln(os.Stderr, "note:", safetext.Escape(note))
	}
	if len(r.Trades) == 0 {
		return ""
	}
	text, _ := json.Marshal(r.Events()) // they were read from JSON
	return string(text) + "\n"
}
