package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

// horizonFlags set the horizon of carry and total return.
type horizonFlags struct {
	Horizon  string  `default:"3M" placeholder:"TENOR" help:"How far ahead carry and total return look. Default: ${default}."`
	ShiftBP  float64 `name:"shift-bp" placeholder:"BP" help:"A parallel move of the curves by the horizon, for total return."`
	Reinvest *share  `name:"reinvest-rate" placeholder:"RATE" help:"What coupons earn until the horizon, such as 4%. Default: the bond's yield."`
}

func (f *horizonFlags) request() query.Horizon {
	return query.Horizon{Horizon: f.Horizon, ShiftBP: f.ShiftBP, ReinvestRate: (*float64)(f.Reinvest)}
}

func (f *horizonFlags) check() error {
	if _, err := f.request().Parse(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	return nil
}

type showCommand struct {
	ID      string   `arg:"" help:"A portfolio or an instrument. If there is one of each, both are shown."`
	Format  string   `default:"table" enum:"table,json,csv" help:"table, json or csv."`
	GroupBy []string `sep:"none" placeholder:"KEY[,KEY]" help:"Group a portfolio by these labels, such as issuer or workout_bucket, in place of the settings' groups. May be repeated."`
	horizonFlags
	bookFlags
}

type showRequest struct {
	ID string `json:"id"`
	query.Horizon
	GroupBy [][]string `json:"group_by,omitempty"`
}

func (c *showCommand) Validate() error { return cmp.Or(c.check(), c.clientFlags.Validate()) }

func (c *showCommand) Run() error {
	request := showRequest{ID: c.ID, Horizon: c.request()}
	aboutInstrument, err := json.Marshal(request)
	if err != nil {
		return err
	}
	for _, keys := range c.GroupBy {
		request.GroupBy = append(request.GroupBy, strings.Split(keys, ","))
	}
	aboutPortfolio, _ := json.Marshal(request) // only strings were added, so it cannot fail now
	return c.withBook(true, c.Format, func(ask asker) error {
		portfolios, err := askFor[messages.PortfolioRisk](ask, "portfolio", aboutPortfolio)
		if err != nil {
			return err
		}
		instruments, err := askFor[messages.InstrumentRisk](ask, "instrument", aboutInstrument)
		if err != nil {
			return err
		}
		if len(portfolios)+len(instruments) == 0 {
			return fmt.Errorf("the book has no portfolio or instrument %q", c.ID)
		}
		out := report.New(c.Format, os.Stdout, os.Stderr)
		if len(c.Files) == 0 {
			out = report.AsOf(out, time.Now())
		}
		return errors.Join(out.Risk(portfolios, instruments), out.Close())
	})
}

// askFor returns a query's reply, or nothing if the id is not known.
func askFor[T any](ask asker, name string, request []byte) ([]T, error) {
	reply, err := ask(name, request)
	if coded.Of(err) == coded.NotFound {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	found := make([]T, 1)
	return found, json.Unmarshal(reply, &found[0])
}
