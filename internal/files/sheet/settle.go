package sheet

import (
	"cmp"
	"strings"
)

// settle decides how each column is written.
func (s *sheet) settle() error {
	if err := cmp.Or(s.settleCharset(), s.settleMarks(), s.settleOrders()); err != nil {
		return err
	}
	for _, c := range s.columns {
		var err error
		switch {
		case c.isNode() || !s.hasValues(c):
		case c.field == "yield_to_worst" && s.has("price", "dirty_price", "market_value"):
			c.leave("")
		case c.field == "curve", c.field == "index":
			err = s.checkSpellings(c)
		case c.form == formPrice:
			err = s.settlePrices(c)
		case c.form == formRate, c.form == formCoupon, c.form == formSpread:
			err = s.settleUnit([]*column{c}, s.rows)
		}
		if err != nil {
			return err
		}
	}
	return s.settleFace()
}

// spellings keeps the first of each set of names that differ as slips of typing do.
type spellings map[string]string

func (met spellings) first(name string) string {
	likeness := strings.TrimRight(plain(name), ".")
	met[likeness] = cmp.Or(met[likeness], name)
	return met[likeness]
}

// checkSpellings stops where a slip would split a curve or an index in two.
func (s *sheet) checkSpellings(c *column) error {
	met := spellings{}
	for _, r := range s.rows {
		name := r.at(c.index).text
		if first := met.first(name); first != name && c.given(r) {
			return s.doubt(c, "has both %s and %s; spell them alike, or give them names that differ more", quoted(first), quoted(name))
		}
	}
	return nil
}

// settleCharset stops at text that is not Western, and so would be garbled as Windows-1252.
func (s *sheet) settleCharset() error {
	if !s.guessed {
		return nil
	}
	for _, c := range s.columns {
		for i := 0; c.form == formText && (c.field != "description" || !s.has("instrument")) && i < len(s.rows); i++ {
			if text := s.rows[i].at(c.index).text; s.isGarbled(text) {
				return s.doubt(c, "has %s on line %d, which is neither UTF-8 nor Western text; save the file as UTF-8, or give --charset, such as windows-1251 or shift_jis", quoted(text), s.rows[i].line)
			}
		}
	}
	s.note("not UTF-8, so read as Windows-1252; --charset names another encoding")
	return nil
}

// isGarbled reports whether text that was taken for Windows-1252 does not look Western.
func (s *sheet) isGarbled(text string) bool {
	if !s.guessed {
		return false
	}
	foreign, letters := 0, 0
	for _, r := range plain(text) {
		if r > '~' {
			foreign++
		} else if isLetter(r) {
			letters++
		}
	}
	return foreign >= 2 && foreign > letters
}
