package sheet

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// idOf returns a row's id in lower case, from the best column that has one.
func (s *sheet) idOf(r row) string {
	var best *column
	for _, field := range [...]string{"instrument", "id", "description"} {
		for _, c := range s.columns {
			if c.field == field && c.given(r) && (best == nil || c.rank < best.rank) {
				best = c
			}
		}
		if best != nil {
			return plain(r.at(best.index).text)
		}
		if field == "id" && s.has("instrument", "id") {
			break
		}
	}
	return plain(s.set["instrument"])
}

func isPhrase(id string) bool {
	return id == "" || strings.Contains(id, " ") || strings.ContainsAny(id, "-/") && isDate(id)
}

func isCode(id string) bool { return !isPhrase(id) && hasDigit(id) }

var mangled = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)

// identify checks that a row's ids have come through a spreadsheet whole.
func (s *sheet) identify(r row, v values) *messages.Invalid {
	for _, field := range []string{"instrument", "trade_id", "portfolio"} {
		if strings.Contains(v[field], "+") && mangled.MatchString(v[field]) {
			return invalid(field, "%s is an id that a spreadsheet has turned into a number; format the column as text and enter it again", quoted(v[field]))
		}
	}
	id := cmp.Or(v["instrument"], s.set["instrument"])
	if id == "" && (v["type"] == "cash" || v["type"] == "other") { // these often have only a name
		id = cmp.Or(v["description"], strings.ToUpper(v["type"]))
	}
	v["instrument"] = id
	if id == "" {
		return invalid("instrument", "the row has figures but no id")
	}
	if len(id) >= 6 && len(id) < cusipLength && allDigits(id) {
		whole := strings.Repeat("0", cusipLength-len(id)) + id
		if isCUSIP(whole) && s.count(func(c *column) bool { return strings.Contains(c.name, "cusip") && r.at(c.index).text == id }) > 0 {
			return invalid("instrument", "%s is CUSIP %s with its leading zeros lost to a spreadsheet; format the column as text and enter it again", quoted(id), whole)
		}
	}
	return nil
}

const cusipLength = 9

// isCUSIP checks the last digit of a CUSIP that is all digits.
func isCUSIP(digits string) bool {
	sum := 0
	for i := range cusipLength {
		n := int(digits[i]-'0') << (i % 2)
		sum += n/10 + n%10
	}
	return sum%10 == 0
}
