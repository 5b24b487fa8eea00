package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// bondTerms are flags that become the fields of an instrument event.
type bondTerms struct {
	Maturity        string `json:"maturity,omitempty" placeholder:"DATE" help:"The maturity, which only a perpetual lacks."`
	Coupon          string `json:"coupon_rate,omitempty" placeholder:"RATE" help:"The coupon, such as 4.25% or 0.0425."`
	Type            string `json:"type,omitempty" placeholder:"TYPE" help:"fixed, bill, floater, linker, mbs, cash or other. Default: what the other flags imply."`
	Convention      string `json:"convention,omitempty" placeholder:"NAME" help:"UST, \"UST FRN\", \"US corp\", muni, gilt, Bund, OAT, BTP, JGB or Canada. Default: UST, unless both --freq and --day-count are given."`
	Freq            string `json:"coupon_freq,omitempty" placeholder:"N" help:"Coupons a year."`
	DayCount        string `json:"day_count,omitempty" placeholder:"NAME" help:"The day count, such as 30/360."`
	DatedDate       string `json:"dated_date,omitempty" placeholder:"DATE" help:"When interest starts."`
	FirstCoupon     string `json:"first_coupon,omitempty" placeholder:"DATE" help:"The end of an odd first period."`
	LastCoupon      string `json:"last_coupon,omitempty" placeholder:"DATE" help:"The start of an odd last period."`
	YieldConvention string `json:"yield_convention,omitempty" placeholder:"NAME" help:"compound, street or treasury."`
	Redemption      string `json:"redemption,omitempty" placeholder:"PRICE" help:"What is repaid for 100 face."`
	Margin          string `json:"quoted_margin,omitempty" placeholder:"RATE" help:"A floater's quoted margin, such as 85bp."`
	CurrentRate     string `json:"current_rate,omitempty" placeholder:"RATE" help:"A floater's running coupon."`
	Index           string `json:"index,omitempty" placeholder:"ID" help:"The index whose fixings, in the files, a floater or linker follows."`
	BaseIndex       string `json:"base_index,omitempty" placeholder:"LEVEL" help:"A linker's base index."`
	IndexRatio      string `json:"index_ratio,omitempty" placeholder:"RATIO" help:"A linker's index ratio."`
	Curve           string `json:"curve,omitempty" placeholder:"ID" help:"Which curve of the files to price on. Default: the currency's."`
	Currency        string `json:"currency,omitempty" placeholder:"CCY" help:"Default: the convention's, or USD."`
	Calendar        string `json:"calendar,omitempty" placeholder:"NAME" help:"The business days, such as US or TARGET."`
	IssueDate       string `json:"issue_date,omitempty" placeholder:"DATE" help:"The earliest settlement."`
	EndOfMonth      string `json:"end_of_month,omitempty" placeholder:"BOOL" help:"false keeps the maturity's day number on every coupon date."`
	Factor          string `json:"factor,omitempty" placeholder:"SHARE" help:"The share of the original face that is outstanding."`
	Perpetual       bool   `json:"perpetual,omitempty" help:"It has no maturity. Its coupons follow --dated-date, or its first call."`
	TradesFlat      bool   `json:"trades_flat,omitempty" help:"It is in default."`
	StatedDuration  string `json:"stated_duration,omitempty" placeholder:"YEARS" help:"Its effective duration, if these terms are incomplete."`

	Steps    []step   `json:"coupon_steps,omitempty" name:"step" placeholder:"DATE@RATE" help:"The coupon from a coupon date on. May be repeated."`
	Sinks    []sink   `json:"sinks,omitempty" name:"sink" placeholder:"DATE@AMOUNT" help:"A repayment on a coupon date, per 100 of original face. May be repeated."`
	Holidays []string `json:"holidays,omitempty" name:"holiday" placeholder:"DATE" help:"A closed day that the calendar lacks. May be repeated."`

	FloatFrom            string `json:"float_from,omitempty" placeholder:"DATE" help:"When the fixed coupons end, and it floats at --margin."`
	FloatFreq            string `json:"float_freq,omitempty" placeholder:"N" help:"Coupons a year from then. Default: 4."`
	FloatDayCount        string `json:"float_day_count,omitempty" placeholder:"NAME" help:"The day count from then. Default: ACT/360."`
	Reset                string `json:"reset,omitempty" placeholder:"KIND" help:"term or overnight."`
	FixingDays           string `json:"fixing_days,omitempty" placeholder:"N" help:"Business days before its period on which a term rate is fixed."`
	LookbackDays         string `json:"lookback_days,omitempty" placeholder:"N" help:"Business days by which each overnight fixing lags."`
	ObservationShiftDays string `json:"observation_shift_days,omitempty" placeholder:"N" help:"Business days by which the whole window lags."`
	AccrualRoll          string `json:"accrual_roll,omitempty" placeholder:"RULE" help:"modified_following, if interest runs between business days."`
	Averaging            string `json:"averaging,omitempty" placeholder:"RULE" help:"compound or simple."`
	CouponFloor          string `json:"coupon_floor,omitempty" placeholder:"RATE" help:"The lowest floating coupon."`
	CouponCap            string `json:"coupon_cap,omitempty" placeholder:"RATE" help:"The highest."`

	GrossCoupon string `json:"gross_coupon,omitempty" placeholder:"RATE" help:"What a pool's borrowers pay. Default: the coupon and 0.75%."`
	DelayDays   string `json:"delay_days,omitempty" placeholder:"N" help:"A pool's payment delay. Default: 24."`
	PSA         string `json:"psa,omitempty" name:"psa" placeholder:"SPEED" help:"A pool's fixed speed, such as 150. Default: the model's."`
	CPR         string `json:"cpr,omitempty" name:"cpr" placeholder:"RATE" help:"The same as a share a year, such as 8%."`
}

// step is DATE@RATE.
type step struct {
	Date string `json:"date"`
	Rate string `json:"rate"`
}

func (s *step) UnmarshalText(text []byte) error {
	return cutAtSign(text, &s.Date, &s.Rate)
}

// sink is DATE@AMOUNT.
type sink struct {
	Date   string `json:"date"`
	Amount string `json:"amount"`
}

func (s *sink) UnmarshalText(text []byte) error {
	return cutAtSign(text, &s.Date, &s.Amount)
}

func cutAtSign(text []byte, date, value *string) error {
	var found bool
	*date, *value, found = strings.Cut(string(text), "@")
	if !found {
		return fmt.Errorf("%q needs a date and a figure, as in 2030-06-15@5", text)
	}
	return nil
}

// bondQuote are flags that become the fields of a price event.
type bondQuote struct {
	Price          string `json:"price,omitempty" placeholder:"PRICE" help:"The clean price, such as 99.11 or 99-03+."`
	Yield          string `json:"yield,omitempty" placeholder:"RATE" help:"The yield to maturity, in place of a price."`
	YieldToWorst   string `json:"yield_to_worst,omitempty" placeholder:"RATE" help:"The yield to worst, in place of a price."`
	DiscountRate   string `json:"discount_rate,omitempty" placeholder:"RATE" help:"A bill's discount rate, in place of a price."`
	DiscountMargin string `json:"discount_margin,omitempty" placeholder:"RATE" help:"A floater's discount margin, in place of a price."`
	ZSpread        string `json:"z_spread,omitempty" name:"z-spread" placeholder:"RATE" help:"The Z-spread, in place of a price. Needs a curve."`
	OAS            string `json:"oas,omitempty" name:"oas" placeholder:"RATE" help:"The option-adjusted spread, in place of a price. Needs a curve."`
	Settlement     string `json:"settlement,omitempty" placeholder:"DATE" help:"The settlement date. Default: the convention's, from the valuation date."`
}

// exercise is DATE[..UNTIL][@PRICE].
type exercise struct {
	Date  string `json:"date"`
	Until string `json:"until,omitempty"`
	Price string `json:"price"`
}

func (e *exercise) UnmarshalText(text []byte) error {
	dates, price, _ := strings.Cut(string(text), "@")
	e.Date, e.Until, _ = strings.Cut(dates, "..")
	e.Price = cmp.Or(price, "100")
	if e.Date == "" {
		return fmt.Errorf("%q does not start with a date", text)
	}
	return nil
}

type bondCommand struct {
	Files []string   `arg:"" optional:"" name:"file" help:"Curves, fixings and settings to price with. Without a curve, risk is measured on a flat one at the yield."`
	Terms bondTerms  `embed:"" group:"Terms"`
	Call  []exercise `placeholder:"DATE[..UNTIL][@PRICE]" group:"Terms" help:"A call on a date or through a period, at 100 unless a price is given. May be repeated."`
	Put   []exercise `placeholder:"DATE[..UNTIL][@PRICE]" group:"Terms" help:"A put, given as a call is."`
	Quote bondQuote  `embed:"" group:"Quote"`

	Format string `default:"table" enum:"table,json,csv" help:"table, json or csv."`
	horizonFlags
	fileFlags
}

const calculatorID = "bond"

// bondFlags gives the flag behind each field whose name differs.
var bondFlags = map[string]string{
	"coupon_rate": "coupon", "coupon_freq": "freq", "quoted_margin": "margin", "calls": "call", "puts": "put",
	"coupon_steps": "step", "sinks": "sink", "holidays": "holiday",
}

func flagError(field, reason string) error {
	field, _, _ = strings.Cut(field, "[")
	return fmt.Errorf("--%s: %s", cmp.Or(bondFlags[field], strings.ReplaceAll(field, "_", "-")), reason)
}

// events returns the flags as an instrument and a price, which the decoder has checked.
func (c *bondCommand) events() (instrument, price messages.Item, err error) {
	t := c.Terms
	switch {
	case t.Type != "", t.FloatFrom != "":
	case cmp.Or(t.GrossCoupon, t.DelayDays, t.PSA, t.CPR) != "":
		t.Type = "mbs"
	case c.Quote.DiscountRate != "":
		t.Type = "bill"
	case cmp.Or(t.Margin, t.CurrentRate, c.Quote.DiscountMargin) != "":
		t.Type = "floater"
	case cmp.Or(t.BaseIndex, t.IndexRatio) != "":
		t.Type = "linker"
	}
	if (t.Freq == "" || t.DayCount == "") && !strings.EqualFold(t.Type, "mbs") {
		t.Convention = cmp.Or(t.Convention, "UST")
	}
	terms, _ := json.Marshal(struct { // text alone cannot fail
		ID string `json:"id"`
		bondTerms
		Calls []exercise `json:"calls"`
		Puts  []exercise `json:"puts"`
	}{calculatorID, t, c.Call, c.Put})
	quote, _ := json.Marshal(struct {
		Instrument string `json:"instrument"`
		bondQuote
	}{calculatorID, c.Quote})
	instrument, price = messages.Decode(messages.KindInstrument, terms).Items[0], messages.Decode(messages.KindPrice, quote).Items[0]
	if invalid := cmp.Or(instrument.Invalid, price.Invalid); invalid != nil {
		err = flagError(invalid.Field, invalid.Reason)
	}
	return instrument, price, err
}

func (c *bondCommand) Validate() error {
	_, _, err := c.events()
	return cmp.Or(err, c.check())
}

// market returns the book that the bond is priced in: the files', on the date that was asked for.
func (c *bondCommand) market(settlement messages.Date) (*state.Book, error) {
	book := state.New(state.Options{})
	invalid, err := c.applyFiles(book, c.Files)
	if err := cmp.Or(err, rejected(invalid)); err != nil {
		return nil, err
	}
	date := cmp.Or(messages.Date(c.Sheets.Date), book.Date(), settlement, messages.DateOf(time.Now()))
	applyNow(book, messages.Item{Kind: messages.KindClock, Event: &messages.Clock{Date: date}})
	return book, nil
}

func applyNow(book *state.Book, items ...messages.Item) []messages.Diagnostic {
	return book.Apply(messages.Step{Seq: book.Seq() + 1, Time: time.Now(), Items: items})
}

func (c *bondCommand) Run() error {
	instrument, price, _ := c.events() // Validate has checked them
	book, err := c.market(price.Event.(*messages.Price).Settlement)
	if err != nil {
		return err
	}
	for _, d := range applyNow(book, instrument, price) {
		switch {
		case d.Code == messages.CodeInvalidEvent:
			_, reason, _ := strings.Cut(d.Message, d.Field+": ")
			return flagError(d.Field, reason)
		case d.Code != messages.CodeCurveMissing || len(c.Files) > 0 || cmp.Or(c.Quote.ZSpread, c.Quote.OAS) != "":
			fmt.Fprintln(os.Stderr, display.Diagnostic(&d))
		}
	}
	horizon, _ := c.request().Parse() // Validate has checked it
	risk, err := book.InstrumentDetail(calculatorID, horizon)
	if err != nil {
		return err
	}
	if risk.DirtyPrice.IsNull() {
		return fmt.Errorf("the bond cannot be priced on %s", book.Date())
	}
	if convention := instrument.Event.(*messages.Instrument).Convention; c.Format == "table" && c.Terms.Convention == "" && convention != "" {
		fmt.Printf("Where no flag says otherwise, the terms are those of --convention %s.\n", convention)
	}
	out := report.New(c.Format, os.Stdout, os.Stderr)
	return errors.Join(out.Risk(nil, []messages.InstrumentRisk{risk}), out.Close())
}
