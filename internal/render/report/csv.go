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
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/base/spool"
	"github.com/keyrate/keyrate/internal/render/display"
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

func (s *sheet) Risk(portfolios []messages.PortfolioRisk, instruments []messages.InstrumentRisk) error {
	for i := range portfolios {
		p := &portfolios[i]
		owner := []string{"portfolio", word(p.Portfolio), "currency", word(p.Currency)}
		owner = append(owner, s.text("parent", p.Parent)...)
		var detail []string
		var holdings []messages.HoldingRisk
		if p.PortfolioDetail != nil {
			detail = s.detail(append(sharedMeasures(&p.Detail, unit{}), defaultMeasures(&p.DefaultRisk, unit{})...), &p.Detail)
			holdings = slices.Concat(p.Holdings, p.ClosedHoldings)
		}
		s.add("portfolio", p.Header, owner, s.rollup(&p.Rollup), detail, s.active(p.Active))
		for h := range holdings {
			s.named = true
			s.add("holding", p.Header, owner, s.holding(&holdings[h]))
		}
		for g := range p.Groups {
			group := &p.Groups[g]
			share := []string{"group", word(groupName(group.Key)), "ctr_dv01", number(group.CtrDV01)}
			s.add("group", p.Header, owner, share, s.rollup(&group.Rollup), s.measures(defaultMeasures(&group.DefaultRisk, unit{})))
		}
		for g := 0; p.Active != nil && g < len(p.Active.Groups); g++ {
			group := &p.Active.Groups[g]
			s.add("active_group", p.Header, owner, []string{"group", word(groupName(group.Key))},
				s.cell("active_weight", group.Weight), s.cell("active_duration_contribution", group.DurationContribution))
		}
	}
	for i := range instruments {
		in := &instruments[i]
		extra := s.measures(typeMeasures(in))
		if in.InstrumentDetail != nil {
			extra = append(extra, s.detail(append(instrumentMeasures(in.InstrumentDetail), creditMeasures(in.InstrumentDetail)...), &in.Detail)...)
			extra, s.named = append(extra, "name", word(in.Name)), true
		}
		s.add("instrument", in.Header, s.instrument(in), extra)
	}
	return s.rows.Error()
}

func (s *sheet) add(kind string, h messages.Header, cells ...[]string) {
	head := []string{"kind", kind, "seq", strconv.FormatUint(h.Seq, 10), "time", moment(h.Time), "date", day(h.Date)}
	_ = s.rows.Write(append(head, slices.Concat(cells...)...)) // the writer keeps its first error
}

var rollupMeasures = measure.Table[messages.Rollup]()

func (s *sheet) rollup(r *messages.Rollup) []string {
	cells := []string{
		"positions", strconv.Itoa(r.Positions), "unpriced", strconv.Itoa(r.Unpriced),
		"unreliable", strconv.FormatBool(measure.Unreliable(r.MV, r.GrossMV)), "flags", display.Flags(r.Flags),
		"modelled", number(r.Coverage.Modelled), "approximated", number(r.Coverage.Approximated), "no_risk", number(r.Coverage.NoRisk),
	}
	for _, m := range rollupMeasures {
		if m.ByKeyRate {
			cells = append(cells, s.ladder(m.Name+"_", *measure.Field[messages.Ladder](m, r))...)
		} else {
			cells = append(cells, m.Name, number(*measure.Field[messages.Number](m, r)))
		}
	}
	return cells
}

func (s *sheet) instrument(in *messages.InstrumentRisk) []string {
	return append([]string{
		"instrument", word(in.Instrument), "settlement", day(in.Settlement),
		"clean_price", number(in.CleanPrice), "dirty_price", number(in.DirtyPrice), "accrued", number(in.Accrued),
		"dv01", number(in.DV01), "cs01", number(in.CS01), "ytm", number(in.YTM), "z_spread", number(in.ZSpread),
		"duration_macaulay", number(in.DurationMacaulay), "duration_modified", number(in.DurationModified),
		"duration_effective", number(in.DurationEffective), "spread_duration", number(in.SpreadDuration),
		"convexity", number(in.Convexity), "dts", number(in.DTS), "flags", joinCodes(in.Flags),
		"price_time", moment(in.PriceTime), "mark_source", in.MarkSource,
	}, slices.Concat(s.ladder("krd_", in.KRD), s.ladder("kr01_", in.KR01), s.text("cheapest", in.Cheapest))...)
}

func (s *sheet) holding(h *messages.HoldingRisk) []string {
	return slices.Concat([]string{
		"instrument", word(h.Instrument), "clean_price", number(h.CleanPrice), "ytm", number(h.YTM), "z_spread", number(h.ZSpread),
		"mv", number(h.MV), "dv01", number(h.DV01), "cs01", number(h.CS01), "ctr_dv01", number(h.CtrDV01),
		"duration_modified", number(h.DurationModified), "duration_effective", number(h.DurationEffective),
		"spread_duration", number(h.SpreadDuration), "convexity", number(h.Convexity), "flags", joinCodes(h.Flags),
		"ytw", number(h.YTW), "oas", number(h.OAS), "price_time", moment(h.PriceTime), "mark_source", h.MarkSource, "name", word(h.Name),
	}, s.ladder("kr01_", h.KR01), s.cell("face", h.Face), s.cell("ctr_duration", h.CtrDuration), s.cell("pnl", h.PnL), s.text("holder", h.Portfolio),
		s.measures(append(defaultMeasures(&h.DefaultRisk, unit{}), figure{column: "hazard_rate", value: h.HazardRate})))
}

func (s *sheet) detail(measures []figure, d *messages.Detail) []string {
	cells := s.measures(measures)
	for _, rung := range d.Forward01 {
		cells = append(cells, s.cell("forward01_"+rung.Key, rung.Value)...)
	}
	for _, rung := range d.ParKR01 {
		cells = append(cells, s.cell("par_kr01_"+rung.Key, rung.Value)...)
	}
	return cells
}

func (s *sheet) measures(measures []figure) (cells []string) {
	for _, m := range measures {
		if m.value != nil {
			cells = append(cells, s.cell(m.column, *m.value)...)
		}
	}
	return cells
}

// lateColumns start so. They go after all others, so that those who read by position find what they did.
var lateColumns = []string{"parent", "holder", "benchmark", "active_", "pnl", "hazard_rate", "recovery", "expected_loss", "jump_to_default"}

// addColumn is for a column that only some rows have.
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

// text has no cell for empty text.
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
	// A measure that rollups have gained goes last, so that those who read by position find what they did.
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

// word keeps a spreadsheet from running text as a formula.
func word(s string) string {
	s = safetext.Escape(s)
	if start := strings.TrimSpace(s); start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + s
	}
	return s
}

func number(n messages.Number) string {
	if n.IsNull() {
		return ""
	}
	return strconv.FormatFloat(float64(n), 'f', -1, 64)
}

func day(d messages.Date) string {
	if d == 0 {
		return ""
	}
	return d.String()
}

func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}
