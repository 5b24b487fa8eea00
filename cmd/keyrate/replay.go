package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/history/replay"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

type replayCommand struct {
	Files       []string     `arg:"" optional:"" name:"file" help:"JSON Lines of events, or CSV, TSV or .xlsx sheets; - is standard input. With none, the log at --nats is read."`
	Format      string       `default:"table" enum:"table,json,csv" help:"table, json (JSON Lines) or csv (diagnostics go to standard error)."`
	Instruments bool         `help:"Print every priced instrument too."`
	Detail      bool         `help:"Add spreads, cash flows, carry, holdings and the other detail measures."`
	Every       replay.Every `placeholder:"event|day|DURATION" help:"Print what changed after each event, valuation date or span of stream time."`
	From        replay.Bound `placeholder:"SEQ|DATE|TIME" help:"Print nothing before this point. Earlier events still count."`
	Until       replay.Bound `placeholder:"SEQ|DATE|TIME" help:"Stop after this point."`
	Export      bool         `help:"Print the events themselves, as an event file, instead of risk."`
	Republish   string       `placeholder:"PREFIX" help:"Publish the risk and diagnostics under this prefix instead of printing them."`
	Encoding    string       `default:"msgpack" enum:"msgpack,json" help:"The encoding for --republish: msgpack or json."`
	NATS        natsURLs     `name:"nats" placeholder:"URL[,URL]" help:"The broker whose log to read, or to republish to."`
	prefixFlag
	horizonFlags
	fileFlags
	dial.Access `group:"Access"`
}

func (c *replayCommand) Validate() error {
	switch {
	case c.From.After(c.Until):
		return errors.New("--from is after --until")
	case c.NATS == "" && len(c.Files) == 0:
		return errors.New("name a file to replay, or a broker with --nats")
	case c.Republish != "" && (c.NATS == "" || c.Export):
		return errors.New("--republish needs --nats, and does not go with --export")
	}
	return cmp.Or(c.check(), c.NATS.checkIfGiven(), c.Check())
}

func (c *replayCommand) Run() (err error) {
	var nc store.Conn
	if len(c.Files) == 0 || c.Republish != "" {
		nc, err = c.NATS.servers(c.Access).Once()
		if err != nil {
			return err
		}
		defer nc.Close()
	}
	options := state.Options{Instruments: c.Instruments}
	if len(c.Files) > 0 {
		source, err := c.open(c.Files)
		if err != nil {
			return err
		}
		defer source.Close()
		book := state.New(options)
		defer source.Reconcile(eventfile.HoldingsIn(book))
		return c.play(nc, book, source, "", os.Stdout, os.Stderr)
	}

	history, book, err := openHistory(nc, c.Prefix.name, options)
	if err != nil {
		return err
	}
	defer history.Close()
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return c.play(nc, book, history, history.Epoch(), os.Stdout, os.Stderr)
	}
	progress := replay.ShowProgress(history, history.LastSeq(), os.Stderr)
	defer progress.Clear()
	return c.play(nc, book, progress, history.Epoch(), progress.Under(os.Stdout), progress.Under(os.Stderr))
}

// openHistory returns a broker's log, and the book that it starts from.
func openHistory(nc store.Conn, prefix string, options state.Options) (*consumer.History, *state.Book, error) {
	history, err := consumer.OpenHistory(context.Background(), nc.Conn,
		consumer.Config{Prefix: prefix, Domain: nc.Domain, Logger: textLogger()})
	if err != nil {
		return nil, nil, err
	}
	book, err := history.Book(options)
	if err != nil {
		history.Close()
		return nil, nil, err
	}
	if book.Seq() > 0 {
		fmt.Fprintf(os.Stderr, "keyrate: the log has been trimmed, so its history starts after seq %d\n", book.Seq())
	}
	return history, book, nil
}

func (c *replayCommand) play(nc store.Conn, book *state.Book, source replay.Source, epoch string, stdout, stderr io.Writer) (err error) {
	const nothing = "keyrate: no events to show: the input is empty, or none lies between --from and --until"
	if c.Export {
		written, err := replay.Export(book, source, stdout, c.From, c.Until)
		if written == 0 && err == nil {
			fmt.Fprintln(stderr, nothing)
		}
		return err
	}
	var out report.Writer
	if c.Republish == "" {
		out = report.New(c.Format, stdout, stderr)
	} else {
		out, err = replay.NewRepublisher(context.Background(), nc, c.Republish, messages.Encoding(c.Encoding))
		if err != nil {
			return err
		}
	}
	options := replay.Options{Instruments: c.Instruments, Every: c.Every, From: c.From, Until: c.Until, Epoch: epoch}
	if c.Detail {
		horizon, _ := c.request().Parse() // Validate has checked it
		options.Detail = &horizon
	}
	result, err := replay.Run(book, source, out, options)
	if err = cmp.Or(err, out.Close()); err != nil {
		return err
	}
	if result.Shown == 0 {
		fmt.Fprintln(stderr, nothing)
	} else if result.Printed == 0 && result.Rejected == 0 {
		fmt.Fprintln(stderr, "keyrate: no risk to show: portfolios come from position events, and priced bonds are listed with --instruments")
	}
	return rejected(result.Rejected)
}
