package report

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/spool"
	"github.com/keyrate/keyrate/messages"
)

var fixedColumns = []string{
	"kind", "seq", "time", "date", "portfolio", "group", "instrument", "currency", "positions", "unpriced",
	"mv", "gross_mv", "dv01", "cs01", "ctr_dv01", "duration_macaulay", "duration_modified", "duration_effective",
	"spread_duration", "convexity", "ytm", "z_spread", "dts", "unreliable", "flags",
	"settlement", "clean_price", "dirty_price", "accrued", "price_time", "mark_source",
}

// sheet is the CSV report. A log can change its key rates at any point and a
// spreadsheet wants one heading, so rows wait in a spool until all columns are known.
type sheet struct {
	out, aside io.Writer
	spool      *spool.Spool
	rows       *csv.Writer // each record is a run of column names and values
	keys       map[string]bool
	extra      []string // columns that only some rows have, in the order that they came
	late       []string // likewise, of lateColumns
	named      bool     // some row is of detail, which has a bond's name
}

func newSheet(out, aside io.Writer) *sheet {
	s := &sheet{out: out, aside: aside, spool: &spool.Spool{InMemory: 16 << 20}, keys: map[string]bool{}}
	s.rows = csv.NewWriter(s.spool)
	return s
}

func (s *sheet) Diagnostics(diagnostics []messages.Diagnostic) error {
	return writeDiagnostics(s.aside, diagnostics)
}

// lateColumns are the prefixes of the columns that go after all others, so that a spreadsheet
// which reads by position finds the older columns where they were.
var lateColumns = []string{"parent", "holder", "benchmark", "active_", "pnl", "hazard_rate", "recovery", "expected_loss", "jump_to_default"}

// addColumn records a column that only some rows have.
func (s *sheet) addColumn(column string) {
	list := &s.extra
	if slices.ContainsFunc(lateColumns, func(start string) bool { return strings.HasPrefix(column, start) }) {
		list = &s.late
	}
	if !slices.Contains(*list, column) {
		*list = append(*list, column)
	}
}

func (s *sheet) cell(column string, n messages.Number) []string {
	s.addColumn(column)
	return []string{column, number(n)}
}

// text returns a cell, or none for empty text, so that the column is there only if some row fills it.
func (s *sheet) text(column, text string) []string {
	if text == "" {
		return nil
	}
	s.addColumn(column)
	return []string{column, word(text)}
}

func (s *sheet) ladder(prefix string, ladder messages.Ladder) []string {
	cells := make([]string, 0, 2*len(ladder))
	for _, rung := range ladder {
		s.keys[rung.Key] = true
		cells = append(cells, prefix+rung.Key, number(rung.Value))
	}
	return cells
}

// extraLadder is for a ladder that only some rows have, so its columns are not among those of the key rates.
func (s *sheet) extraLadder(prefix string, ladder messages.Ladder) (cells []string) {
	for _, rung := range ladder {
		cells = append(cells, s.cell(prefix+rung.Key, rung.Value)...)
	}
	return cells
}

func (s *sheet) heading() []string {
	keys := slices.SortedFunc(maps.Keys(s.keys), func(a, b string) int {
		return cmp.Or(cmp.Compare(tenorDays(a), tenorDays(b)), cmp.Compare(a, b))
	})
	heading := slices.Clone(fixedColumns)
	for _, m := range rollupMeasures {
		for i := 0; m.ByKeyRate && i < len(keys); i++ {
			heading = append(heading, m.Name+"_"+keys[i])
		}
	}
	heading = append(heading, s.extra...)
	// A measure that is not among the fixed columns goes after these, so that it moves none of them.
	for _, m := range rollupMeasures {
		if !m.ByKeyRate && !slices.Contains(heading, m.Name) {
			heading = append(heading, m.Name)
		}
	}
	heading = append(heading, "modelled", "approximated", "no_risk")
	if s.named {
		heading = append(heading, "name")
	}
	return append(heading, s.late...)
}

func (s *sheet) Close() (err error) {
	defer func() { err = errors.Join(err, s.spool.Close()) }()
	s.rows.Flush()
	spooled, err := s.spool.Reader()
	if err = cmp.Or(s.rows.Error(), err); err != nil {
		return err
	}
	row := s.heading()
	place := make(map[string]int, len(row))
	for i, name := range row {
		place[name] = i
	}
	in, out := csv.NewReader(spooled), csv.NewWriter(s.out)
	in.FieldsPerRecord = -1
	for {
		if err := out.Write(row); err != nil {
			return err
		}
		cells, err := in.Read()
		if errors.Is(err, io.EOF) {
			out.Flush()
			return out.Error()
		} else if err != nil {
			return err
		}
		clear(row)
		for i := 0; i < len(cells); i += 2 {
			row[place[cells[i]]] = cells[i+1]
		}
	}
}

// tenorDays is the rough length of a canonical tenor, good for ordering columns.
func tenorDays(key string) float64 {
	count, _ := strconv.ParseFloat(key[:len(key)-1], 64)
	return count * map[byte]float64{'D': 1, 'W': 7, 'M': 365.25 / 12, 'Y': 365.25}[key[len(key)-1]]
}
