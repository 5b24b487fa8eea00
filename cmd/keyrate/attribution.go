package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/keyrate/keyrate/internal/history/replay"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

type attributionCommand struct {
	Files  []string     `arg:"" optional:"" name:"file" help:"Events or sheets; - is standard input. With none, the log at --nats is read."`
	From   replay.Bound `placeholder:"SEQ|DATE|TIME" help:"The first day to count."`
	Until  replay.Bound `placeholder:"SEQ|DATE|TIME" help:"The last day to count, or the point in it to stop at."`
	Every  string       `default:"day" enum:"day,week,month" help:"The period of a row: day, week (to Friday) or month."`
	Only   []string     `placeholder:"ID" sep:"none" help:"Show only this portfolio. May be repeated."`
	Money  bool         `help:"Give the table in money instead of basis points."`
	Format string       `default:"table" enum:"table,json,csv" help:"table, json (JSON Lines) or csv."`
	clientFlags
	fileFlags
}

func (c *attributionCommand) Validate() error {
	if c.From.After(c.Until) {
		return errors.New("--from is after --until")
	}
	return c.clientFlags.Validate()
}

func (c *attributionCommand) Run() error {
	options := state.Options{Closes: true}
	if len(c.Files) > 0 {
		source, err := c.open(c.Files)
		if err != nil {
			return err
		}
		defer source.Close()
		return c.explain(state.New(options), source, rejected)
	}
	nc, err := c.connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	history, book, err := openHistory(nc, c.Prefix.name, options)
	if err != nil {
		return err
	}
	defer history.Close()
	// The log keeps a rejected event for good, long after it has been sent again corrected.
	return c.explain(book, history, func(count int) error {
		if count > 0 {
			fmt.Fprintf(os.Stderr, "keyrate: in the log, %v\n", rejected(count))
		}
		return nil
	})
}

// explain prints the periods, and then passes the count of rejected events to judge.
func (c *attributionCommand) explain(book *state.Book, source replay.Source, judge func(rejected int) error) error {
	horizon, invalid := replay.Horizon{Every: c.Every, Portfolios: c.Only}, 0
	if c.Only == nil && c.Sheets.Portfolio != "" {
		horizon.Portfolios = []string{c.Sheets.Portfolio}
	}
	err := horizon.Explain(book, source, c.From, c.Until, func(said []messages.Diagnostic) {
		for i := range said {
			if said[i].Code == messages.CodeInvalidEvent {
				invalid++
				fmt.Fprintln(os.Stderr, display.Diagnostic(&said[i]))
			}
		}
	})
	for _, id := range horizon.Portfolios {
		_, unknown := book.Portfolio(id)
		err = cmp.Or(err, unknown)
	}
	periods := horizon.Periods()
	if err == nil && periods == nil {
		err = errors.New("there is no day to explain: one needs a portfolio at the close of the day before, and must lie between --from and --until")
	}
	if err != nil {
		return err
	}
	if len(c.Files) == 0 && c.Until == (replay.Bound{}) {
		warnIfPinned(&messages.Heartbeat{Header: book.Header(messages.KindStatus), Pinned: book.Pinned()}, c.Format)
	}
	return cmp.Or(report.Periods(c.Format, os.Stdout, periods, c.Money), judge(invalid))
}
