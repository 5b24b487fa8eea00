package eventfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Options say how to read the files that are sheets.
type Options struct {
	Sheets sheet.Options
	Notes  io.Writer // for what is decided or skipped
	// NoBook says that nothing will apply the steps, so a sheet's valid events, other than clocks, need no Event.
	NoBook bool
	// StdinName is what to call standard input, whose ending may then say that it is a sheet. The default is "stdin".
	StdinName string
	// EventsOnly takes no input for a sheet.
	EventsOnly bool

	// These are for a book that may be running.
	History bool        // as in sheet.Import
	Known   sheet.Known // the bonds that it has besides those of the files; nil for none
}

func (o Options) open(paths []string, stdin io.Reader, publishing bool) (l log, err error) {
	l.notes, l.strict, l.noBook = cmp.Or(o.Notes, io.Discard), publishing, publishing || o.NoBook
	if l.sheets, err = sheet.New(o.Sheets, l.notes); err != nil {
		return l, err
	}
	l.sheets.History, l.known = o.History, o.Known
	if l.inputs, err = inputs(paths, stdin, cmp.Or(o.StdinName, "stdin")); err != nil {
		return l, err
	}
	for _, in := range l.inputs {
		in.known = o.EventsOnly
	}
	// A feed that is still silent must not hold up the publishing of the files before it.
	for i := 0; i < len(l.inputs) && (!publishing || l.inputs[i].regular || i == 0 && o.Sheets.Date != 0); i++ {
		if err := l.load(i); err != nil {
			return l, errors.Join(err, l.Close())
		}
	}
	if date := messages.Date(o.Sheets.Date); date != 0 && len(l.inputs) > 0 && l.inputs[0].ready == nil {
		clock := parse(fmt.Appendf(nil, `{"kind":"clock","date":"%s"}`, date), false)
		clock.items[0].File, clock.items[0].Line = "--date", 1
		l.inputs = slices.Insert(l.inputs, 0, &input{name: "--date", known: true, ready: []entry{clock}})
	}
	return l, nil
}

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

// knownBefore returns what the book has by the time an input is reached. It reads ahead through the event files before that.
func (l *log) knownBefore(at int, ids []string) sheet.Book {
	book, wanted := sheet.Book{Types: map[string]string{}}, map[string]bool{}
	for _, id := range ids {
		wanted[id] = true
	}
	note := func(e *entry) {
		for _, item := range e.items {
			switch e := item.Event.(type) {
			case *messages.Curve:
				book.CurveBonds = append(book.CurveBonds, e.Instruments...)
			case *messages.Instrument:
				if wanted[e.ID] && (!e.Patch || book.Types[e.ID] == "") {
					usual, _ := engine.Convention(e.Convention)
					book.Types[e.ID] = cmp.Or(e.Type, string(usual.Type), "fixed")
				}
			}
		}
	}
	sign := `"id"` // which every instrument and curve has
	if len(ids) == 0 {
		sign = `"instruments"`
	}
	for _, in := range l.inputs[:at] {
		for _, step := range in.steps {
			if step.Kind == messages.KindInstrument && len(ids) > 0 {
				note(new(entryOf(step).decoded()))
			}
		}
		if in.ready == nil {
			_ = in.preview(func(stream io.Reader) { eachLineWith(sign, stream, note) }) // the reading proper reports a fault
		}
	}
	unknown := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return book.Types[id] != "" })
	if l.known != nil && (len(unknown) > 0 || len(ids) == 0) {
		running := l.known(unknown)
		maps.Copy(book.Types, running.Types)
		book.CurveBonds = append(book.CurveBonds, running.CurveBonds...)
	}
	return book
}

// eachLineWith parses only the lines that have some text.
func eachLineWith(text string, stream io.Reader, visit func(*entry)) {
	l, err := newLines(stream)
	for err == nil {
		var line []byte
		line, _, err = l.value()
		if bytes.Contains(line, []byte(text)) {
			visit(new(parse(line, l.overlong)))
		}
	}
}

// Refusal says where an invalid event is and what is wrong with it, safely for a terminal.
func Refusal(item *messages.Item) string {
	return safetext.Escape(fmt.Sprintf("%s:%d: %s: %v", item.File, item.Line, messages.CodeInvalidEvent, item.Invalid))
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
