package eventfile

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// load finds out what an input is. If it is a sheet, it and the sheets next to it become one history.
func (l *log) load(at int) error {
	if l.inputs[at].known {
		return nil
	}
	end, first := at, !l.begun
	l.begun = true
	for ; end < len(l.inputs); end++ {
		in := l.inputs[end]
		if is, err := in.isSheet(); err != nil {
			return err
		} else if !is {
			break
		}
		l.metSheet = true
		stream, err := in.open()
		if err != nil {
			return err
		}
		if err := cmp.Or(l.sheets.Add(in.name, stream), in.close()); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(l.inputs, func(in *input) bool { return !in.known }) {
		if o := l.sheets.Options; !l.metSheet && len(o.Map)+len(o.Set)+len(o.Portfolio) > 0 {
			fmt.Fprintln(l.notes, "--map, --set and --portfolio apply to sheets, and every file is of events")
		} else if err := l.sheets.CheckMaps(); err != nil {
			return err
		}
	}
	if end == at {
		return nil
	}
	steps, faults := l.sheets.Steps(first, func(ids []string) sheet.Book { return l.knownBefore(at, ids) })
	group := &input{name: l.inputs[at].name, known: true, ready: []entry{}, steps: steps}
	for i := range faults {
		if l.strict {
			fmt.Fprintln(l.notes, Refusal(&faults[i]))
		}
		group.ready = append(group.ready, entry{items: faults[i : i+1 : i+1], payloads: make([][]byte, 1)})
	}
	if l.strict && len(faults) > 0 {
		return BadRowsError(faults)
	}
	l.inputs = slices.Replace(l.inputs, at, end, group)
	return nil
}

// BadRowsError is the rows that keep some sheets from being published.
type BadRowsError []messages.Item

func (e BadRowsError) Error() string {
	return fmt.Sprintf("nothing is taken from the sheets, as %d of their rows cannot be read; correct them, or give --skip-bad-rows", len(e))
}

// Reconcile ends the notes with the sheets' own totals beside those of the book that they went into.
func (l *log) Reconcile(holdings func(portfolio string) *messages.PortfolioRisk) {
	l.sheets.Reconcile(holdings)
}

// HoldingsIn is what Reconcile needs of a book that is at hand.
func HoldingsIn(book *state.Book) func(portfolio string) *messages.PortfolioRisk {
	return func(id string) *messages.PortfolioRisk {
		if risk, err := book.Holdings(id); err == nil {
			return &risk
		}
		return nil
	}
}

func (in *input) take(noBook bool) (e entry, _ error) {
	switch {
	case len(in.ready) > 0:
		e, in.ready[0], in.ready = in.ready[0], entry{}, in.ready[1:]
	case len(in.steps) > 0:
		e, in.steps[0], in.steps = entryOf(in.steps[0]), sheet.Step{}, in.steps[1:]
		if !noBook || e.items[0].Kind == messages.KindClock {
			e = e.decoded()
		}
	default:
		return e, io.EOF
	}
	return e, nil
}

func entryOf(step sheet.Step) entry {
	n := len(step.Events)
	e := entry{items: make([]messages.Item, n), payloads: make([][]byte, n), array: n > 1}
	for i, event := range step.Events {
		e.items[i], e.payloads[i] = messages.Item{Kind: step.Kind, File: event.File, Line: event.Line}, event.Payload
	}
	return e
}

// decoded fills in the events of an entry from a sheet.
func (e entry) decoded() entry {
	const grain = 256
	parallel.For(0, len(e.items), grain, func(_, lo, hi int) {
		array := slices.Concat([]byte("["), bytes.Join(e.payloads[lo:hi], []byte(",")), []byte("]"))
		for i, item := range messages.Decode(e.items[lo].Kind, array).Items {
			item.File, item.Line = e.items[lo+i].File, e.items[lo+i].Line
			e.items[lo+i] = item
		}
	})
	return e
}

var startsJSON = regexp.MustCompile(`^(\{|\[\s*([{\[\]]|$))`)

// isSheet goes by content first, since names lie and a pipe has none. It reads no further than a line of JSON.
func (in *input) isSheet() (is bool, _ error) {
	const lookBytes = 1 << 20
	in.known = true
	err := in.preview(func(stream io.Reader) {
		l, err := newLines(io.LimitReader(stream, lookBytes))
		if err != nil {
			return // for the reading proper to report
		}
		if start, _ := l.text.Peek(min(l.text.Buffered(), 4)); sheet.IsWorkbook(start) {
			is = true
			return
		}
		is = slices.Contains([]string{".csv", ".tsv", ".xlsx", ".xls"}, strings.ToLower(filepath.Ext(in.name)))
		for n := range maxLeadingJunk {
			line, err := l.next()
			if err != nil {
				return
			}
			if startsJSON.Match(line) || n == 0 && bytes.ContainsFunc(line, isBinary) {
				is = false
				return
			}
			is = is || bytes.ContainsAny(line, sheet.Separators) && !bytes.HasSuffix(line, []byte("}"))
		}
	})
	return is, err
}
