package sheet

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

// decide records how a column is read. A made-up column that stands for several is not among the
// sheet's, so its decision is noted at once.
func (s *sheet) decide(c *column, format string, args ...any) {
	if decision := fmt.Sprintf(format, args...); slices.Contains(s.columns, c) {
		c.decisions = append(c.decisions, decision)
	} else {
		s.note("%s: %s", quoted(c.heading), decision)
	}
}

// skip records a row that is not meant as data.
func (s *sheet) skip(r row, why string) {
	s.skipped = append(s.skipped, fmt.Sprintf("%s:%d: skipped: %s: %s", s.name(), r.line, why, quoted(strings.Join(r.texts(), " "))))
}

// refuse records a row that is meant as data and cannot be read.
func (s *sheet) refuse(line int, invalid *messages.Invalid) {
	kind := map[string]messages.Kind{
		kindHoldings: messages.KindPosition, kindInstruments: messages.KindInstrument, kindPrices: messages.KindPrice,
		kindTrades: messages.KindTrade, kindFixings: messages.KindFixing, kindCurves: messages.KindCurve,
	}[s.kind]
	s.faults = append(s.faults, messages.Item{Kind: kind, Invalid: invalid, File: s.name(), Line: line})
}

// refuseRow is refuse for a row of bonds. A holding is remembered, so that its portfolio can show that something is missing.
func (s *sheet) refuseRow(line int, v values, invalid *messages.Invalid) {
	s.refuse(line, invalid)
	if s.kind == kindHoldings {
		s.unread = append(s.unread, record{line: line, fields: v.pack()})
	}
}

func invalid(field, format string, args ...any) *messages.Invalid {
	return &messages.Invalid{Field: field, Reason: fmt.Sprintf(format, args...)}
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

const shownNames, shownLines = 16, 5

// abridged lists the first few of some things.
func abridged(things []string, shown int) string {
	if len(things) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(things[:shown], ", "), len(things)-shown)
	}
	return strings.Join(things, ", ")
}

func lineList(lines []int) string {
	numbers := make([]string, len(lines))
	for i, line := range lines[:min(len(lines), shownLines)] {
		numbers[i] = strconv.Itoa(line)
	}
	if len(lines) == 1 {
		return "line " + numbers[0]
	}
	return "lines " + abridged(numbers, shownLines)
}

func (s *sheet) report() {
	s.note("%s of %s under the header on line %d", counted(len(s.rows), "row"), s.kind, s.header.line)
	if s.DryRun {
		s.listColumns()
	} else {
		s.sumUpColumns()
	}
	s.saySkipped()
}

func (s *sheet) saySkipped() {
	for _, line := range s.skipped {
		s.say("%s", line)
	}
	s.skipped = nil
}

func (s *sheet) sumUpColumns() {
	var read, unread []string
	for _, c := range s.columns {
		switch {
		case c.field == "" && c.heading != "":
			unread = append(unread, quoted(c.heading))
		case c.field != "" && !c.isNode():
			read = append(read, c.field+" from "+quoted(c.heading))
		}
	}
	if len(read) > 0 {
		s.note("%s", strings.Join(read, ", "))
	}
	if len(unread) > 0 {
		s.note("not read: %s", abridged(unread, shownNames))
	}
	for _, c := range s.columns {
		if c.field != "" && len(c.decisions) > 0 {
			s.note("%s: %s", quoted(c.heading), strings.Join(c.decisions, "; "))
		}
	}
}

func (s *sheet) listColumns() {
	out := tabwriter.NewWriter(s.notes, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "  #\tCOLUMN\tFIELD\tFIRST VALUE\tREAD AS\tHOW")
	for _, c := range s.columns {
		var first cell
		if i := slices.IndexFunc(s.rows, c.given); i >= 0 {
			first = s.rows[i].at(c.index)
		} else if c.heading == "" {
			continue
		}
		var reading string
		if c.field != "" {
			reading, _ = s.value(c, first, s.date) // a fault is reported with its row
		}
		for _, text := range []string{fmt.Sprint("  ", c.index+1), c.heading, cmp.Or(strings.TrimSpace(c.field+" "+c.node), "not read"), first.text, reading} {
			fmt.Fprint(out, safetext.Clip(safetext.Escape(text), 28), "\t")
		}
		fmt.Fprintln(out, safetext.Escape(strings.Join(c.decisions, "; ")))
	}
	_ = out.Flush() // a note that cannot be written does not stop the import
}

func (s *sheet) fail(format string, args ...any) error {
	return fmt.Errorf("%s: %w", s.name(), fmt.Errorf(format, args...))
}

func (s *sheet) doubt(c *column, format string, args ...any) error {
	return s.fail("column %s %s", quoted(c.heading), fmt.Sprintf(format, args...))
}

func (im *Import) say(format string, args ...any) {
	fmt.Fprintln(im.notes, safetext.Escape(fmt.Sprintf(format, args...)))
}

func (s *sheet) note(format string, args ...any) {
	s.say("%s: %s", s.name(), fmt.Sprintf(format, args...))
}
