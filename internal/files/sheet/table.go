package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A sheet is held whole, since a column's last row may decide how its first is read.
const (
	maxFileBytes = 32 << 20
	maxRows      = 250_000
	maxColumns   = 1024
	maxCells     = 4_000_000
	maxCellBytes = 128 << 10 // above Excel's 32,767 characters
)

type cell struct {
	text  string
	exact bool // a workbook's number, so its decimal mark is a point
}

type row struct {
	line  int
	cells []cell
}

// table is a text file, or one tab of a workbook.
type table struct {
	file, tab string
	rows      []row // none is blank
	separator byte  // 0 in a workbook
	guessed   bool  // bytes that were not UTF-8 were taken for Windows-1252
	unended   bool  // the last line has no line end
	from1904  bool  // serial dates count from 1904
}

func (t *table) name() string {
	if t.tab == "" {
		return t.file
	}
	return t.file + "[" + t.tab + "]"
}

func (r row) at(i int) cell {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return cell{}
}

// texts returns the cells that are not empty.
func (r row) texts() []string {
	texts := make([]string, 0, len(r.cells))
	for _, c := range r.cells {
		if c.text != "" {
			texts = append(texts, c.text)
		}
	}
	return texts
}

// budget counts what a file has used of the limits.
type budget struct{ rows, cells int }

func (b *budget) spend(rows, cells int) error {
	b.rows += rows
	b.cells += cells
	if b.rows > maxRows || b.cells > maxCells {
		return fmt.Errorf("it is over the limit of %d rows or %d cells; split it", maxRows, maxCells)
	}
	return nil
}

var (
	errTooLarge = fmt.Errorf("it is over the limit of %d MiB for a sheet; split it, or write its events as JSON Lines", maxFileBytes>>20)
	errTooWide  = fmt.Errorf("a row is over the limit of %d columns", maxColumns)
	errLongCell = fmt.Errorf("a cell is over the limit of %d KiB", maxCellBytes>>10)
)

const zipMark, oleMark = "PK\x03\x04", "\xd0\xcf\x11\xe0"

// IsWorkbook reports whether a file that starts so is a spreadsheet program's own.
func IsWorkbook(start []byte) bool {
	return bytes.HasPrefix(start, []byte(zipMark)) || bytes.HasPrefix(start, []byte(oleMark))
}

func (im *Import) tables(name string, from io.Reader) ([]*table, error) {
	if file, ok := from.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Size() > maxFileBytes {
			return nil, errTooLarge
		}
	}
	data, err := io.ReadAll(io.LimitReader(from, maxFileBytes+1))
	switch {
	case err != nil:
		return nil, err
	case len(data) > maxFileBytes:
		return nil, errTooLarge
	case bytes.HasPrefix(data, []byte(oleMark)):
		return nil, errors.New("it is an old .xls workbook, or one with a password; save it as .xlsx without one, or as CSV")
	case IsWorkbook(data):
		return im.workbook(name, data)
	}
	t, err := im.delimited(name, data)
	return []*table{t}, err
}

// tidy removes what differs between two cells that look the same.
func tidy(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		text = norm.NFC.String(strings.Map(func(r rune) rune {
			switch {
			case r == '\ufeff', r == '\u200b', r == '\u200e', r == '\u200f':
				return -1
			case unicode.Is(unicode.Zs, r):
				return ' '
			}
			return r
		}, text))
	}
	text = strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == 0x1a })
	// Exports keep text from a spreadsheet's conversions as ="0123" or '=text.
	switch {
	case len(text) > 2 && strings.HasPrefix(text, `="`) && strings.HasSuffix(text, `"`):
		return strings.TrimSpace(text[2 : len(text)-1])
	case len(text) > 1 && text[0] == '\'' && strings.IndexByte("=+-@0123456789", text[1]) >= 0:
		return text[1:]
	}
	return text
}

// absent reports whether a cell is one of the ways to write that there is no value.
func absent(text string) bool {
	if len(text) > len("#N/A Field Not Applicable") || text != "" && text[0] >= '0' && text[0] <= '9' {
		return false
	}
	text = strings.ToLower(text)
	switch strings.Trim(text, "-–—.$ ") {
	case "", "n/a", "na", "n.a", "nan", "nat", "<na>", "nd", "null", "none", "#nv":
		return true
	}
	return strings.HasPrefix(text, "#n/a")
}

// isAccountingZero reports whether a cell is the dash that a spreadsheet's accounting format shows for 0.
func isAccountingZero(text string) bool { return strings.Trim(text, "$ ") == "-" }

// quoted shows a cell in a message.
func quoted(text string) string { return fmt.Sprintf("%.60q", text) }
