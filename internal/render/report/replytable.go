package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// A label of any row becomes a column of every row, so a small reply could give a huge, mostly empty table.
const maxTableColumns, maxTableCells = 2000, 50_000_000

// replyTable is the rows of a JSON reply, with a column for each field that any has.
type replyTable struct {
	columns []string
	place   map[string]int
	rows    [][]string // each as long as the columns were when it came
}

// leadingFields are those of a reply that each row of its lists repeats, and their columns. A row's own field takes the place of one.
var leadingFields = [][2]string{{"seq", "seq"}, {"time", "time"}, {"date", "date"}, {"portfolio", "portfolio"}, {"currency", "portfolio_currency"}}

// ReplyAsCSV turns one list of a JSON reply into CSV, or with no name the reply itself into one row. An object's fields become
// columns such as kr01_10Y and meta.sector, and lists of objects are left out. The first column says whether the figures are live.
func ReplyAsCSV(reply []byte, list string, live bool) ([]byte, error) {
	root, err := wire.Parse(reply)
	if err != nil {
		return nil, err
	}
	t, fields := &replyTable{place: map[string]int{}}, map[string]wire.Value{}
	for key, value := range root.Fields {
		fields[string(key.Bytes)] = value
	}
	lead := t.put(nil, "live", strconv.FormatBool(live))
	if list == "" {
		t.rows = [][]string{t.flatten(lead, "", root)}
		return t.csv()
	}
	for _, field := range leadingFields {
		if value, has := fields[field[0]]; has {
			lead = t.flatten(lead, field[1], value)
		}
	}
	if members := fields[list]; members.Type == wire.Array {
		for _, member := range members.Items {
			t.rows = append(t.rows, t.flatten(slices.Clone(lead), "", member))
			if len(t.columns) > maxTableColumns || len(t.columns)*len(t.rows) > maxTableCells {
				return nil, fmt.Errorf("the table is over the limit of %d columns or %d cells; ask for JSON", maxTableColumns, maxTableCells)
			}
		}
	}
	return t.csv()
}

func (t *replyTable) put(row []string, column, text string) []string {
	i, known := t.place[column]
	if !known {
		i, t.place[column] = len(t.columns), len(t.columns)
		t.columns = append(t.columns, word(column))
	}
	row = append(row, make([]string, max(0, i+1-len(row)))...)
	row[i] = text
	return row
}

// labelFields have the user's own names for keys.
var labelFields = []string{"meta", "key", "group"}

// flatten writes a value into a row, under a column or the columns that start with it.
func (t *replyTable) flatten(row []string, column string, v wire.Value) []string {
	switch v.Type {
	case wire.Map:
		prefix := column + "_"
		if slices.Contains(labelFields, column) {
			prefix = column + "."
		} else if column == "" {
			prefix = ""
		}
		for key, value := range v.Fields {
			row = t.flatten(row, prefix+string(key.Bytes), value)
		}
		return row
	case wire.Array:
		var texts []string
		for _, member := range v.Items {
			if member.Type != wire.String {
				return row
			}
			texts = append(texts, string(member.Bytes))
		}
		if texts == nil && column != "flags" { // it may as well have been a list of objects
			return row
		}
		return t.put(row, column, word(strings.Join(texts, " ")))
	case wire.String:
		return t.put(row, column, word(string(v.Bytes)))
	case wire.Int, wire.Float:
		return t.put(row, column, number(messages.Number(v.Float)))
	case wire.Null:
		return t.put(row, column, "")
	}
	return t.put(row, column, string(v.JSON()))
}

func (t *replyTable) csv() ([]byte, error) {
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	_ = out.Write(t.columns) // the writer keeps its first error
	for _, row := range t.rows {
		_ = out.Write(append(row, make([]string, len(t.columns)-len(row))...))
	}
	out.Flush()
	return text.Bytes(), out.Error()
}
