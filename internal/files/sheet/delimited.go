package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/keyrate/keyrate/internal/base/charset"
)

// Separators are the characters that may part a text file's columns.
const Separators = ",;\t|"

var (
	separatorLine = regexp.MustCompile(`^"?(?i:sep)=([,;\t|])"?[,;\t]*\n`)
	markup        = regexp.MustCompile(`^\s*<(?i:\?xml|!doctype|html|table)`)
)

// delimited reads CSV and its kin. The separator is the one that gives a header.
func (im *Import) delimited(name string, data []byte) (*table, error) {
	t := &table{file: name}
	text, err := im.decode(t, data)
	if err != nil {
		return nil, err
	}
	text = strings.ReplaceAll(strings.ReplaceAll(strings.TrimLeft(text, "\ufeff"), "\r\n", "\n"), "\r", "\n")
	start := text[:min(len(text), 256<<10)]
	if markup.MatchString(start) {
		return nil, errors.New("it is a web page or XML; open it in a spreadsheet and save it as .xlsx or CSV")
	}
	if m := separatorLine.FindStringSubmatch(start); m != nil {
		t.separator, text = m[1][0], text[len(m[0])-1:]
	} else {
		best := -1
		for _, separator := range []byte(Separators) {
			rows, _ := split(start, separator, maxTitleRows) // a fault shows in the reading proper
			if _, known := im.likeliestHeader(rows); known > best {
				t.separator, best = separator, known
			}
		}
	}
	t.unended = !strings.HasSuffix(text, "\n")
	t.rows, err = split(text, t.separator, maxRows+1)
	return t, err
}

func (im *Import) decode(t *table, data []byte) (string, error) {
	if wide := charset.Wide(data); wide != nil {
		return wide.NewDecoder().String(string(data))
	}
	if utf8.Valid(data) {
		return string(data), nil
	}
	if im.legacy != nil {
		return im.legacy.NewDecoder().String(string(data))
	}
	// What is UTF-8 stays so, as in a file that two programs have written to.
	t.guessed = true
	var text strings.Builder
	for text.Grow(len(data)); len(data) > 0; {
		r, size := utf8.DecodeRune(data)
		if size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String(), nil
}

// split returns up to limit rows. Package encoding/csv either refuses the stray quotes of
// typed files or, when lazy, lets one swallow the rows after it.
func split(text string, separator byte, limit int) (rows []row, _ error) {
	var used budget
	var cells []cell
	ends := string([]byte{separator, '\n'})
	for line, first, filled := 1, 1, false; len(rows) < limit; {
		value, rest, err := field(text, ends)
		switch {
		case err != nil:
		case len(value) > maxCellBytes:
			err = errLongCell
		case len(cells) >= maxColumns && value != "":
			err = errTooWide
		}
		if err != nil {
			return rows, fmt.Errorf("line %d: %w", line, err)
		}
		line += strings.Count(value, "\n")
		value = tidy(value)
		if len(cells) < maxColumns {
			cells, filled = append(cells, cell{text: value}), filled || value != ""
		}
		if rest == "" || rest[0] == '\n' {
			if filled {
				if err := used.spend(1, len(cells)); err != nil {
					return rows, err
				}
				rows = append(rows, row{first, append([]cell(nil), cells...)})
			}
			line++
			cells, first, filled = cells[:0], line, false
		}
		if rest == "" {
			break
		}
		text = rest[1:]
	}
	return rows, nil
}

// field returns the first field of text, and the rest from the character that ends it.
func field(text, ends string) (value, rest string, _ error) {
	if inner, ok := strings.CutPrefix(strings.TrimLeft(text, " "), `"`); ok {
		for from := 0; ; from += 2 {
			n := strings.IndexByte(inner[from:], '"')
			if n < 0 {
				return "", "", errors.New(`a quote (") is never closed; the file may be cut off`)
			}
			from += n
			if strings.HasPrefix(inner[from+1:], `"`) {
				continue
			}
			value, rest = inner[:from], strings.TrimLeft(inner[from+1:], " ")
			if rest == "" || strings.IndexByte(ends, rest[0]) >= 0 {
				return strings.ReplaceAll(value, `""`, `"`), rest, nil
			}
			if strings.Contains(value, "\n") {
				return "", "", errors.New(`a quote (") is not closed before the next one opens`)
			}
			break // the quotes are part of the text
		}
	}
	if i := strings.IndexAny(text, ends); i >= 0 {
		return text[:i], text[i:], nil
	}
	return text, "", nil
}
