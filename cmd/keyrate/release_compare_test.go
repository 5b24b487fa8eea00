package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// place says where in an answer a value is.
type place struct {
	owner   string   // the nearest portfolio or instrument that it is about
	fields  []string // the names that lead to it, which a correction matches
	display string   // the same with the items of lists, for people
	size    float64  // the value of the holding that it is about, if the answer gives one
}

func (p place) field(name string) place {
	p.fields = append(slices.Clip(p.fields), name)
	p.display += "." + name
	return p
}

// item is the place of a list's item. What has no owner of its own belongs to that of the list.
func (p place) item(label string, value any) place {
	p.display += "[" + label + "]"
	fields, _ := value.(map[string]any)
	for _, name := range []string{"portfolio", "instrument", "instrumentId"} {
		if id, _ := fields[name].(string); id != "" {
			p.owner = id
		}
	}
	if id, _ := fields["limit"].(string); id != "" {
		p.fields = append(slices.Clip(p.fields), id)
	}
	return p
}

type difference struct {
	place
	what string
}

func (d difference) String() string { return d.display + ": " + d.what }

// comparison collects the ways in which an answer departs from the frozen one.
type comparison struct {
	differences []difference
}

func (c *comparison) differ(at place, format string, args ...any) {
	c.differences = append(c.differences, difference{at, fmt.Sprintf(format, args...)})
}

// compareAnswers compares two answers section by section, each as the JSON, CSV or text that it is.
func compareAnswers(request, frozen, current string) []difference {
	var c comparison
	frozenHeadings, frozenBodies := sections(frozen)
	headings, bodies := sections(current)
	if len(frozenHeadings) == 0 || !slices.Equal(headings, frozenHeadings) {
		c.differ(place{}.field("status"), "%q, was %q, in %.300s", headings, frozenHeadings, current)
		return c.differences
	}
	for i, want := range frozenBodies {
		switch {
		case strings.HasPrefix(want, "{"):
			c.value(place{}, c.parseJSON(want), c.parseJSON(bodies[i]))
		case i == 0 && strings.Contains(request, "--format=csv"):
			c.table(want, bodies[i])
		default:
			c.text(want, bodies[i])
		}
	}
	return c.differences
}

func sections(answer string) (headings, bodies []string) {
	for _, section := range strings.Split("\n"+answer, "\n--- ")[1:] {
		heading, body, _ := strings.Cut(section, "\n")
		headings = append(headings, heading)
		bodies = append(bodies, body)
	}
	return headings, bodies
}

func (c *comparison) parseJSON(text string) []any {
	var messages []any
	for decoder := json.NewDecoder(strings.NewReader(text)); decoder.More(); {
		var message any
		if err := decoder.Decode(&message); err != nil {
			c.differ(place{}, "not JSON: %v", err)
			break
		}
		messages = append(messages, message)
	}
	return messages
}

// table compares CSV as a list of objects. Columns may be added, but the frozen ones keep their order.
func (c *comparison) table(frozen, current string) {
	frozenColumns, want := c.parseCSV(frozen)
	columns, got := c.parseCSV(current)
	if !isSubsequence(frozenColumns, columns) {
		c.differ(place{}.field("columns"), "%q, were %q", columns, frozenColumns)
	}
	c.value(place{}, want, got)
}

func (c *comparison) parseCSV(text string) (columns []string, rows []any) {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(records) == 0 {
		c.differ(place{}, "not CSV: %d rows, %v", len(records), err)
		return nil, nil
	}
	for _, record := range records[1:] {
		row := map[string]any{}
		for i, cell := range record {
			row[records[0][i]] = cell
			if number, err := strconv.ParseFloat(cell, 64); err == nil {
				row[records[0][i]] = number
			}
		}
		rows = append(rows, row)
	}
	return records[0], rows
}

// text wants the words of each frozen line on one line, in order. So a table may gain columns and rows, and change its widths.
func (c *comparison) text(frozen, current string) {
	rest := strings.Split(current, "\n")
	for line := range strings.Lines(frozen) {
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		found := slices.IndexFunc(rest, func(other string) bool { return isSubsequence(words, strings.Fields(other)) })
		if found < 0 {
			at := place{owner: words[0]}.field("text")
			for _, word := range words[1:] {
				at.fields = append(at.fields, strings.Trim(word, `"`))
			}
			c.differ(at, "no line has %q", strings.Join(words, " "))
			continue
		}
		rest = rest[found+1:]
	}
}

func isSubsequence(part, whole []string) bool {
	for _, word := range whole {
		if len(part) > 0 && part[0] == word {
			part = part[1:]
		}
	}
	return len(part) == 0
}

func (c *comparison) value(at place, want, got any) {
	switch want := want.(type) {
	case map[string]any:
		if got, ok := got.(map[string]any); ok {
			c.object(at, want, got)
			return
		}
	case []any:
		if got, ok := got.([]any); ok {
			c.list(at, want, got)
			return
		}
	case float64:
		if got, ok := got.(float64); ok && math.Abs(got-want) <= tolerance(at, want) {
			return
		}
	default:
		if want == got {
			return
		}
	}
	c.differ(at, "%.300s, was %.300s", fmt.Sprint(got), fmt.Sprint(want))
}

// keyedByData are the objects whose keys are curves, tenors or codes. A new key in one is a new figure, not a new field.
var keyedByData = []string{"by_curve", "krd", "kr01", "par_kr01", "forward01", "curve_by_key_rate", "zero", "opening_zero", "flags", "key", "group", "meta"}

func (c *comparison) object(at place, want, got map[string]any) {
	at.size = max(at.size, sizeOf(want))
	for _, name := range slices.Sorted(maps.Keys(want)) {
		value, present := got[name]
		if !present {
			c.differ(at.field(name), "missing")
			continue
		}
		c.value(at.field(name), want[name], value)
	}
	if len(at.fields) == 0 || !slices.Contains(keyedByData, at.fields[len(at.fields)-1]) {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(got)) {
		if _, frozen := want[name]; !frozen {
			c.differ(at.field(name), "new, and is %.300s", fmt.Sprint(got[name]))
		}
	}
}

// list pairs items by their labels, so that one which is new or missing is one difference and does not shift the rest.
func (c *comparison) list(at place, want, got []any) {
	next := 0
	for _, item := range want {
		label := labelOf(item)
		skipped := slices.IndexFunc(got[next:], func(other any) bool { return labelOf(other) == label })
		if skipped < 0 {
			c.wholeItem(at, item, "missing, or out of order")
			continue
		}
		for _, extra := range got[next : next+skipped] {
			c.wholeItem(at, extra, "new")
		}
		c.value(at.item(label, item), item, got[next+skipped])
		next += skipped + 1
	}
	for _, extra := range got[next:] {
		c.wholeItem(at, extra, "new")
	}
}

// wholeItem files a diagnostic that is new or missing under its code, by which a correction can name it.
func (c *comparison) wholeItem(list place, item any, what string) {
	at := list.item(labelOf(item), item)
	fields, _ := item.(map[string]any)
	if code, ok := fields["code"].(string); ok {
		at = at.field(code)
	}
	c.differ(at, "%s: %.300s", what, fmt.Sprint(item))
}

// labelOf tells an item from its neighbours in a list.
func labelOf(item any) string {
	fields, _ := item.(map[string]any)
	var words []string
	for _, name := range []string{"kind", "code", "portfolio", "instrument", "instrumentId", "limit", "date"} {
		if word, _ := fields[name].(string); word != "" {
			words = append(words, word)
		}
	}
	if seq, ok := fields["seq"].(float64); ok && fields["kind"] == "diagnostic" {
		words = append(words, fmt.Sprint(seq))
	}
	return strings.Join(words, " ")
}
