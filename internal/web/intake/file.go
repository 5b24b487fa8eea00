package intake

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/kong"

	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
)

// fileOptions are the flags of `keyrate publish`, which a request gives as parameters.
type fileOptions struct {
	Sheets  sheet.Options `embed:""`
	Name    string        `default:"upload"`
	PinDate bool
}

// parseOptions reads parameters with the command line's parser, so that both have the same spellings and complaints.
func parseOptions(parameters url.Values) (*fileOptions, error) {
	var flags []string
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		for _, value := range parameters[name] {
			flag := "--" + strings.ReplaceAll(name, "_", "-")
			if value != "" {
				flag += "=" + value
			}
			flags = append(flags, flag)
		}
	}
	var options fileOptions
	parser, err := kong.New(&options, kong.NoDefaultHelp())
	if err != nil {
		return nil, err
	}
	if _, err := parser.Parse(flags); err != nil {
		return nil, coded.BadRequest.Errorf("%.300s", err.Error())
	}
	if len(options.Name) > messages.MaxIDBytes || !utf8.ValidString(options.Name) {
		return nil, coded.BadRequest.Errorf("name: give up to %d bytes of UTF-8", messages.MaxIDBytes).At("name")
	}
	return &options, nil
}

// FileReceipt is a Receipt that also says what a file did to a copy of the book.
type FileReceipt struct {
	Receipt
	DryRun bool `json:"dry_run"`
	Trial
}

// File reads a sheet or a file of events, and tries it on a copy of the book. Unless that refuses
// some of it, or the parameters ask for a dry run, it then sends it. The book's figures are given only to one who may read them.
func (in Intake) File(ctx context.Context, parameters url.Values, body []byte, mayRead bool) (*FileReceipt, error) {
	options, err := parseOptions(parameters)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(body)) == 0 { // or a date among the parameters would be all that is sent
		return nil, coded.BadRequest.Errorf("nothing was sent: the file is empty")
	}
	book, err := in.Past.Copy(ctx)
	if err != nil {
		return nil, err
	}
	var said notes
	refuse := func(refusal *coded.Error) error {
		refusal.Notes = said.lines()
		return refusal
	}
	reading := eventfile.Options{Sheets: options.Sheets, Notes: &said, StdinName: options.Name, History: !options.PinDate, Known: knownTo(book)}
	source, err := reading.OpenRaw([]string{"-"}, bytes.NewReader(body))
	var b *batch
	if err == nil {
		defer source.Close()
		b, err = readBatch(source)
	}
	if bad, ok := errors.AsType[eventfile.BadRowsError](err); ok {
		return nil, refuse(refuseRows(rowsOf(bad)))
	} else if err != nil {
		return nil, refuse(coded.BadRequest.Errorf("nothing was sent: %v", err))
	}
	switch {
	case len(b.rejected) > 0:
		return nil, refuse(refuseRows(b.rejected))
	case len(b.messages) == 0:
		return nil, refuse(coded.BadRequest.Errorf("nothing was sent: the file has no events"))
	}

	receipt := &FileReceipt{Receipt: Receipt{Events: b.counts}, DryRun: options.Sheets.DryRun}
	rejected, err := receipt.run(ctx, book, b)
	if err != nil {
		return nil, err
	}
	if len(rejected) > 0 && !options.Sheets.SkipBadRows {
		return nil, refuse(refuseRows(rejected))
	}
	for _, row := range rejected {
		fmt.Fprintf(&said, "line %d is left out: %s\n", row.Line, row.Reason)
	}
	if mayRead {
		source.Reconcile(eventfile.HoldingsIn(book))
	} else {
		receipt.Portfolios, receipt.Diagnostics = []Change{}, []messages.Diagnostic{}
	}
	if receipt.DryRun {
		_, err = in.connection(b)
	} else {
		err = in.send(ctx, b, &receipt.Receipt, &said)
	}
	receipt.Notes = said.lines()
	return receipt, err
}

func rowsOf(items []messages.Item) (rows []coded.Row) {
	for i := range items {
		rows = append(rows, rowOf(&items[i]))
	}
	return rows
}

// CurveHistory is a file of dated curves as a what-if takes them, and how it was read.
type CurveHistory struct {
	History whatif.History `json:"history"`
	Notes   []string       `json:"notes"`
}

// ReadHistory reads a file of dated curves. It sends nothing.
func ReadHistory(parameters url.Values, body []byte) (*CurveHistory, error) {
	options, err := parseOptions(parameters)
	if err != nil {
		return nil, err
	}
	var said notes
	curves, err := eventfile.Options{Sheets: options.Sheets, Notes: &said, StdinName: options.Name}.ReadCurves("-", bytes.NewReader(body))
	if err != nil {
		refusal := coded.BadRequest.Errorf("%v", err)
		refusal.Notes = said.lines()
		return nil, refusal
	}
	return &CurveHistory{whatif.HistoryOf(curves), said.lines()}, nil
}
