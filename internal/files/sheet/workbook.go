package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// style is what a number format says that a number means.
type style uint8

const (
	styleNumber style = iota
	stylePercent
	styleDate
)

type workbook struct {
	*archive
	budget
	strings  []string
	styles   []style
	from1904 bool
}

const maxTabs = 1000

// workbook reads the tabs that --sheet names, or else those that are not hidden.
func (im *Import) workbook(name string, data []byte) (tables []*table, err error) {
	w := &workbook{}
	if w.archive, err = openArchive(data); err != nil {
		return nil, err
	}
	root, err := w.links("")
	if err != nil {
		return nil, err
	}
	main := root["officeDocument"].target
	if strings.HasSuffix(main, ".bin") {
		return nil, errors.New("it is a binary .xlsb workbook; save it as .xlsx or CSV")
	}
	links, err := w.links(main)
	if err != nil {
		return nil, err
	}
	var names, parts []string
	err = w.walk(main, func(e *element) error {
		switch tab := e.get("name"); {
		case e.name == "workbookPr" && e.parent == "workbook":
			w.from1904 = e.get("date1904") == "1" || e.get("date1904") == "true"
		case e.name != "sheet" || links[e.get("id")].role != "worksheet":
		case len(names) == maxTabs:
			return fmt.Errorf("it is over the limit of %d tabs", maxTabs)
		case im.wantsTab(tab, cmp.Or(e.get("state"), "visible") == "visible"):
			names, parts = append(names, tab), append(parts, links[e.get("id")].target)
			fallthrough
		default:
			im.tabs = append(im.tabs[:min(len(im.tabs), maxTabs)], tab)
		}
		return nil
	})
	if l, ok := links["sharedStrings"]; ok && err == nil {
		err = w.readStrings(l.target)
	}
	if l, ok := links["styles"]; ok && err == nil {
		err = w.readStyles(l.target)
	}
	for i := 0; i < len(names) && err == nil; i++ {
		t := &table{file: name, tab: names[i], from1904: w.from1904}
		tables, err = append(tables, t), w.readTab(t, parts[i])
	}
	return tables, err
}

func (im *Import) wantsTab(name string, visible bool) bool {
	if len(im.Sheet) == 0 {
		return visible
	}
	return slices.ContainsFunc(im.Sheet, func(n string) bool { return strings.EqualFold(n, name) })
}

var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape undoes the format's spelling of control characters, such as _x000D_.
func unescape(text []byte) string {
	return tidy(escaped.ReplaceAllStringFunc(string(text), func(code string) string {
		n, _ := strconv.ParseUint(code[2:6], 16, 16)
		return string(rune(n))
	}))
}

// run adds a run of a cell's text. A phonetic guide (rPh) is no part of it.
func run(text []byte, e *element) ([]byte, error) {
	if e.parent != "rPh" {
		text = append(text, e.text...)
	}
	if len(text) > maxCellBytes {
		return nil, errLongCell
	}
	return text, nil
}

func (w *workbook) readStrings(part string) error {
	var text []byte
	var used budget
	return w.walk(part, func(e *element) (err error) {
		switch e.name {
		case "t":
			text, err = run(text, e)
		case "si":
			w.strings, text, err = append(w.strings, unescape(text)), text[:0], used.spend(0, 1)
		}
		return err
	})
}

var formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^]]*]|(?i:general)`)

func (w *workbook) readStyles(part string) error {
	// The built-in formats, from ECMA-376 part 1, 18.8.30.
	formats := map[int]style{9: stylePercent, 10: stylePercent}
	for _, span := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}} {
		for id := span[0]; id <= span[1]; id++ {
			formats[id] = styleDate
		}
	}
	var used budget
	return w.walk(part, func(e *element) error {
		switch id, _ := strconv.Atoi(e.get("numFmtId")); {
		case e.name == "numFmt" && e.parent == "numFmts":
			switch code := strings.ToLower(formatLiterals.ReplaceAllString(e.get("formatCode"), "")); {
			case strings.Contains(code, "%"):
				formats[id] = stylePercent
			case strings.ContainsAny(code, "dmyhs"):
				formats[id] = styleDate
			default:
				formats[id] = styleNumber
			}
		case e.name == "xf" && e.parent == "cellXfs":
			w.styles = append(w.styles, formats[id])
		default:
			return nil
		}
		return used.spend(1, 0)
	})
}

func (w *workbook) readTab(t *table, part string) error {
	var (
		text         []byte
		formula      bool
		cells        []cell
		line, column int
	)
	return w.walk(part, func(e *element) (err error) {
		switch e.name {
		case "t", "v":
			text, err = run(text, e)
		case "f":
			formula = e.parent == "c"
		case "c":
			column++
			if e.get("r") != "" {
				column, _ = reference(e.get("r"))
			}
			c, err := w.cell(e, text, formula)
			text, formula = text[:0], false
			if err != nil || c.text == "" {
				return err
			}
			if column < 1 || column > maxColumns {
				return errTooWide
			}
			cells = append(cells, make([]cell, max(0, column-len(cells)))...)
			cells[column-1] = c
		case "row":
			n, _ := strconv.Atoi(e.get("r"))
			line = cmp.Or(n, line+1)
			if len(cells) > 0 {
				t.rows, err = append(t.rows, row{line, cells}), w.spend(1, len(cells))
			}
			cells, column = nil, 0
		case "mergeCell":
			err = w.fillDown(t, e.get("ref"))
		}
		return err
	})
}

// reference reads a cell's address, such as B7.
func reference(address string) (column, line int) {
	digits := strings.TrimLeft(address, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	for _, letter := range address[:len(address)-len(digits)] {
		column = min(column*26+int(letter-'A'+1), maxColumns+1)
	}
	line, _ = strconv.Atoi(digits)
	return column, line
}

// fillDown gives a label or date that is merged over several rows to each of them.
// A number is not repeated, since it would be counted again.
func (w *workbook) fillDown(t *table, span string) error {
	from, to, _ := strings.Cut(span, ":")
	column, first := reference(from)
	_, last := reference(to)
	i, ok := slices.BinarySearchFunc(t.rows, first, func(r row, line int) int { return cmp.Compare(r.line, line) })
	if !ok || column < 1 {
		return nil
	}
	label := t.rows[i].at(column - 1)
	if _, err := parseNumeral(label.text, '.'); err == nil || label.text == "" {
		return nil
	}
	for i++; i < len(t.rows) && t.rows[i].line <= last; i++ {
		r := &t.rows[i]
		more := max(0, column-len(r.cells))
		if err := w.spend(0, 1+more); err != nil {
			return err
		}
		r.cells = append(r.cells, make([]cell, more)...)
		r.cells[column-1] = label
	}
	return nil
}

// cell writes a value as text that says what its format said.
func (w *workbook) cell(e *element, text []byte, formula bool) (cell, error) {
	switch kind := e.get("t"); {
	case len(text) == 0 && formula && kind != "str":
		return cell{text: "#(a formula that was never calculated)"}, nil
	case len(text) == 0:
		return cell{}, nil
	case kind == "s":
		i, err := strconv.Atoi(strings.TrimSpace(string(text)))
		if err != nil || i < 0 || i >= len(w.strings) {
			return cell{}, fmt.Errorf("the workbook is damaged: the text of cell %s is missing", quoted(e.get("r")))
		}
		return cell{text: w.strings[i]}, nil
	case kind == "b":
		return cell{text: strconv.FormatBool(text[0] == '1')}, nil
	case kind != "" && kind != "n":
		return cell{text: unescape(text)}, nil
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	if err != nil {
		return cell{}, fmt.Errorf("the workbook is damaged: cell %s is not the number that it claims to be", quoted(e.get("r")))
	}
	var format style
	if i, _ := strconv.Atoi(e.get("s")); i >= 0 && i < len(w.styles) {
		format = w.styles[i]
	}
	// A spreadsheet shows 15 digits, and the rest is noise from its arithmetic.
	switch {
	case format == stylePercent:
		return cell{strconv.FormatFloat(value*100, 'G', 15, 64) + "%", true}, nil
	case format == styleDate && value > 0 && value < lastSerial:
		return cell{text: strings.TrimSuffix(fromSerial(value, w.from1904).Format("2006-01-02 15:04:05"), " 00:00:00")}, nil
	}
	return cell{strconv.FormatFloat(value, 'G', 15, 64), true}, nil
}
