package sheet

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// numeral is a number as it was written. Scaling moves its exponent, so 4.125% has the bits of 0.04125.
type numeral struct {
	digits   string // with a sign and a decimal point
	exponent int
	unit     unit // of a sign beside it
}

func (n numeral) scaled(power int) float64 {
	f, _ := strconv.ParseFloat(n.digits+"e"+strconv.Itoa(n.exponent+power), 64)
	return f
}

const currencySigns = `[$€£¥]|us\$|usd|eur|gbp|chf|jpy|cad|aud`

var (
	numeralForm = regexp.MustCompile(`^(?:(?:` + currencySigns + `) *)?([-+(]?) *(?:(?:` + currencySigns + `) *)?` +
		`([\d.,](?:[\d.,' ]*[\d.,])?)(?:e([-+]?\d{1,2}))? *(\)?-?) *(%|bps?|k|mm|mn|mio|bn|` + currencySigns + `)? *(\)?)$`)
	// The second form is India's.
	grouped    = regexp.MustCompile(`^([1-9]\d{0,2}(_\d{3})+|[1-9]\d?(_\d\d)+_\d{3})$`)
	fraction   = regexp.MustCompile(`^(?:(\d{1,3})[ -])?(\d{1,3})/(2|4|8|16|32|64|128|256) *(%?)$`)
	typography = strings.NewReplacer("−", "-", "–", "-", "’", "'", "⁄", "/")
	grouping   = strings.NewReplacer(",", "_", ".", "_", "'", "_", " ", "_")
	vulgar     = regexp.MustCompile(`(\d)([¼½¾⅛⅜⅝⅞])`)

	errNotNumber = errors.New("is not a number")
)

// plain gives full-width and typographic characters their ASCII form, in lower case.
func plain(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		text = typography.Replace(norm.NFKC.String(vulgar.ReplaceAllString(text, "$1 $2")))
	}
	return strings.ToLower(text)
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func allDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !isDigit(r) })
}

func hasDigit(text string) bool {
	return strings.ContainsFunc(text, isDigit) || strings.ContainsFunc(plain(text), isDigit)
}

const longestNumeral = 64

// parseNumeral reads a number whose decimal mark is mark.
func parseNumeral(text string, mark byte) (n numeral, _ error) {
	if len(text) > longestNumeral {
		return n, errNotNumber
	}
	whole, part, _ := strings.Cut(text, string(mark))
	if whole != "" && allDigits(whole) && allDigits(part) {
		return numeral{digits: whole + "." + part}, nil
	}
	if allDigits(part) && isInThrees(whole, mark) {
		return numeral{digits: strings.ReplaceAll(whole, string(otherMark(mark)), "") + "." + part}, nil
	}
	if at := strings.LastIndexByte(text, otherMark(mark)); at >= 0 && allDigits(text[at+1:]) && len(text[at+1:]) != len("000") {
		return n, errNotNumber // the other mark stands where only a decimal one can
	}
	text = plain(text)
	if m := fraction.FindStringSubmatch(text); m != nil {
		whole, _ := strconv.ParseFloat("0"+m[1], 64)
		over, _ := strconv.ParseFloat(m[2], 64)
		if under, _ := strconv.ParseFloat(m[3], 64); over < under {
			return numeral{digits: strconv.FormatFloat(whole+over/under, 'f', -1, 64), unit: unitNames[m[4]]}, nil
		}
	}
	m := numeralForm.FindStringSubmatch(text)
	if m == nil {
		return n, errNotNumber
	}
	whole, part, _ = strings.Cut(m[2], string(mark))
	whole = grouping.Replace(whole)
	if whole+part == "" || !allDigits(part) || !allDigits(whole) && !grouped.MatchString(whole) {
		return n, errNotNumber
	}
	n.digits, n.unit = strings.ReplaceAll(whole, "_", "")+"."+part, unitNames[m[5]]
	n.exponent, _ = strconv.Atoi(m[3])
	switch m[1] + "_" + m[4] + m[6] {
	case "_", "+_":
	case "-_", "_-", "(_)":
		n.digits = "-" + n.digits
	default:
		return n, errNotNumber
	}
	return n, nil
}

// isInThrees reports whether digits are parted into thousands by the other mark. Most amounts are, and this spares them the patterns.
func isInThrees(whole string, mark byte) bool {
	if len(whole) < len("1,000") || len(whole)%4 == 0 || whole[0] == '0' {
		return false
	}
	for i := range len(whole) {
		if c := whole[i]; (len(whole)-i)%4 == 0 && c != otherMark(mark) || (len(whole)-i)%4 != 0 && (c < '0' || c > '9') {
			return false
		}
	}
	return true
}

func otherMark(mark byte) byte {
	if mark == ',' {
		return '.'
	}
	return ','
}

// markOf returns the decimal mark that a cell proves, or 0. If the cell reads as two
// numbers, as 1,250 does, either is the mark that it shows.
func markOf(c cell) (proved, either byte) {
	if c.exact || !strings.ContainsAny(c.text, ".,．，") {
		return 0, 0
	}
	_, notPoint := parseNumeral(c.text, '.')
	_, notComma := parseNumeral(c.text, ',')
	switch {
	case notPoint == nil && notComma != nil:
		return '.', 0
	case notPoint != nil && notComma == nil:
		return ',', 0
	case notPoint != nil:
		return 0, 0
	case strings.Contains(plain(c.text), "."):
		return 0, '.'
	}
	return 0, ','
}

// settleMarks finds each numeric column's decimal mark: from its own cells, or else the others'.
func (s *sheet) settleMarks() error {
	doubts := map[*column]string{} // a cell that either mark can read
	shown := map[byte]bool{}
	for _, c := range s.columns {
		if c.form < formAmount && c.form != formUnread {
			continue
		}
		proofs, sample := map[byte]string{}, ""
		for _, r := range s.rows {
			value := r.at(c.index)
			proved, either := markOf(value)
			// No rate or price is in the thousands.
			if proved == 0 && c.form != formAmount && c.form != formSpread && c.form != formUnread && (c.form != formPrice || len(value.text) > len("1,000")) {
				proved, either = either, 0
			}
			if proved != 0 {
				proofs[proved] = value.text
			} else if either != 0 {
				sample = value.text
			}
		}
		c.mark = '.'
		switch {
		case s.Decimal == "comma":
			c.mark = ','
		case s.Decimal != "":
		case len(proofs) == 2 && c.form != formUnread:
			return s.doubt(c, "has both %s and %s; correct one, or give --decimal point or --decimal comma", quoted(proofs['.']), quoted(proofs[',']))
		case len(proofs) == 1:
			if proofs[','] != "" {
				c.mark = ','
			}
			shown[c.mark] = true
		case sample != "" && c.form != formUnread:
			doubts[c] = sample
		}
	}
	for _, c := range s.columns {
		sample := doubts[c]
		switch {
		case sample == "":
		case len(shown) == 1 && shown[',']:
			c.mark = ','
		case len(shown) == 1:
		case len(shown) == 0 && c.form != formAmount && !strings.Contains(sample, ",") && s.separator != ';':
		// Faces all under 1,000 and given to three places are not to be believed, unless they count millions.
		case len(shown) == 0 && c.form == formAmount && strings.Contains(sample, ",") && (s.separator == ',' || s.separator != ';' && c.hint == unit{}):
		default:
			return s.doubt(c, "has %s, where the mark may part thousands or decimals; give --decimal point or --decimal comma", quoted(sample))
		}
		if c.mark == '.' && sample != "" {
			s.decide(c, "decimal point, so %s is %g", quoted(sample), c.magnitude(cell{text: sample}))
		} else if c.mark == ',' && c.form != formUnread && !c.isNode() {
			s.decide(c, "decimal comma")
		}
	}
	return nil
}

func (c *column) numeral(value cell) (numeral, error) {
	if value.exact {
		return parseNumeral(value.text, '.')
	}
	return parseNumeral(value.text, c.mark)
}

// magnitude is a cell's number before any unit, or 0.
func (c *column) magnitude(value cell) float64 {
	n, err := c.numeral(value)
	if err != nil {
		return 0
	}
	return n.scaled(0)
}
