package main

import (
	"errors"

	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/internal/render/report"
)

type irrCommand struct {
	ID        string    `arg:"" optional:"" name:"portfolio" help:"The portfolio, unless cash flows are given."`
	Flows     []payment `name:"cashflows" placeholder:"[DATE=]AMOUNT" help:"Cash flows, with payments negative. Without dates they are a period apart."`
	FlowsFile string    `name:"cashflows-file" placeholder:"FILE" help:"The same from a sheet: amounts, or dates and amounts."`
	Frequency int       `placeholder:"N" help:"Periods in a year, for cash flows without dates. Default: 1."`
	Guess     *share    `placeholder:"RATE" help:"Of several IRRs, give the nearest to this. Default: the portfolio's yield, or 0."`
	Format    string    `default:"table" enum:"table,json" help:"table or json."`
	bookFlags
}

func (c *irrCommand) Validate() error {
	if (c.ID == "") == (c.Flows == nil && c.FlowsFile == "") {
		return errors.New("give either a portfolio or cash flows, as in --cashflows=-100,60,60")
	}
	return c.clientFlags.Validate()
}

func (c *irrCommand) Run() error {
	payments, err := c.withPayments(c.Flows, c.FlowsFile)
	if err != nil {
		return err
	}
	request := irr.Request{Portfolio: c.ID, Frequency: c.Frequency, Guess: (*float64)(c.Guess)}
	for _, p := range payments {
		request.CashFlows = append(request.CashFlows, irr.Flow{Date: p.Date, Amount: &p.Amount})
	}
	return analyse(&c.bookFlags, "irr", c.Format, request, c.ID != "", report.IRR)
}
