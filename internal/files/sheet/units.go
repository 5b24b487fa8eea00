package sheet

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// unit is how a column or cell is scaled. The zero unit is unknown.
type unit struct {
	name  string
	power int // of ten
}

var (
	decimals  = unit{"decimal", 0}
	percent   = unit{"percent", -2}
	basis     = unit{"bp", -4}
	thousands = unit{"thousands", 3}
	millions  = unit{"millions", 6}
)

// M is left out: it is a thousand to a bond dealer and a million to others.
var unitNames = map[string]unit{
	"decimal": decimals, "dec": decimals,
	"%": percent, "pct": percent, "percent": percent, "percentage": percent,
	"bp": basis, "bps": basis,
	"k": thousands, "000": thousands, "000s": thousands, "thousands": thousands, "thousand": thousands,
	"mm": millions, "mn": millions, "mio": millions, "millions": millions, "million": millions,
	"bn": {"billions", 9},
}

// flaggedUnit is what --unit says of a column. A --unit that names no column applies to rates, and not to spreads or prices.
func (s *sheet) flaggedUnit(c *column) (u unit) {
	for _, flag := range s.Unit {
		switch name, value, named := strings.Cut(flag, "="); {
		case named && (c.is(name) || fieldNamed(name) == c.field):
			return unitNames[plain(value)]
		case !named && (c.form == formRate || c.form == formCoupon || c.form == formFixing):
			u = unitNames[plain(name)]
		}
	}
	return u
}

// evidence sums up the rates of a column that have no sign of their unit.
type evidence struct {
	sizes   []float64 // ascending, and none is 0
	places  int       // the most decimal places
	eighths bool      // each is a multiple of 1/8, as coupons in percent are
}

func gather(columns []*column, rows []row) evidence {
	e := evidence{eighths: true}
	for _, c := range columns {
		for _, r := range rows {
			n, err := c.numeral(r.at(c.index))
			if size := math.Abs(n.scaled(0)); err == nil && n.unit == (unit{}) && size != 0 {
				_, part, _ := strings.Cut(strconv.FormatFloat(size, 'f', -1, 64), ".")
				e.sizes, e.places, e.eighths = append(e.sizes, size), max(e.places, len(part)), e.eighths && math.Mod(size, 0.125) == 0
			}
		}
	}
	slices.Sort(e.sizes)
	return e
}

// settleUnit decides how the bare rates of some columns, which are alike, are written.
func (s *sheet) settleUnit(columns []*column, rows []row) error {
	c, e := columns[0], gather(columns, rows)
	u, why := s.flaggedUnit(c), "--unit"
	switch {
	case len(e.sizes) == 0:
		u = percent
	case u == unit{}:
		u, why = e.judge(c)
	}
	subject := c
	if len(columns) > 1 {
		subject = &column{heading: c.heading + " to " + columns[len(columns)-1].heading}
	}
	if u == (unit{}) {
		flag := "--unit "
		if len(columns) == 1 {
			flag += c.field + "="
		}
		cure := flag + "percent or " + flag + "decimal"
		if c.form == formSpread {
			cure = flag + "bp, " + cure
		}
		return s.doubt(subject, "%s; give %s", why, cure)
	}
	for _, c := range columns {
		c.unit = u
	}
	if len(e.sizes) == 0 {
		s.decide(subject, "in the unit written in each cell")
	} else {
		s.decide(subject, "%s (%s)", u.name, why)
	}
	return nil
}

// judge returns a unit and the reason for it, or no unit and what is in doubt.
func (e evidence) judge(c *column) (unit, string) {
	least, middle, most := e.sizes[0], e.sizes[len(e.sizes)/2], e.sizes[len(e.sizes)-1]
	span := fmt.Sprintf("values from %g to %g", least, most)
	if least == most {
		span = fmt.Sprintf("a value of %g", most)
	}
	if c.hint.power < 0 || c.hint == decimals {
		// A spreadsheet that drops a cell's percent format leaves a decimal under such a heading.
		if c.hint == percent && most < 0.1 && (c.form == formCoupon && most > 0.01 || c.form == formRate && least > 0.005 && e.places > 3) {
			return unit{}, "says percent, but has " + span + ", which look like decimals"
		}
		if c.hint != percent || c.form != formCoupon || !e.mixesCoupons() {
			return c.hint, "its heading"
		}
	}
	// An event's own field name promises an event's units, unless the values deny it.
	native := plain(c.heading) == c.field && c.field != "rate"
	switch {
	case c.form == formSpread && most >= 25:
		return basis, span
	case c.form == formSpread && (most < 0.03 || native && most < 0.2):
		return decimals, span
	case c.form == formSpread:
	case c.form == formCoupon && e.mixesCoupons(), c.field == "yield" && most >= 1 && middle < 0.15:
		return unit{}, "has " + span + ", as if some were decimals and some in percent"
	case most >= 1, c.form == formCoupon && (most > 0.5 || most > 0.2 && e.eighths):
		return percent, span
	case most > 0.3, e.eighths:
	case native, least < 0.1 && (c.form == formCoupon || e.places > 2):
		return decimals, span
	}
	return unit{}, "has " + span + ", which can be read in more than one unit"
}

// mixesCoupons looks for the likes of 0.0425 beside 4.25. Bonds do pay 0.01% and 0.05%.
func (e evidence) mixesCoupons() bool {
	return e.sizes[len(e.sizes)-1] >= 1 && slices.ContainsFunc(e.sizes, func(v float64) bool { return v > 0.01 && v < 0.1 && v != 0.05 })
}

// settlePrices stops at a column that is not per 100 face.
func (s *sheet) settlePrices(c *column) error {
	c.unit = s.flaggedUnit(c)
	if c.unit != (unit{}) {
		s.decide(c, "%s of par (--unit)", c.unit.name)
		return nil
	}
	c.unit = percent
	switch sizes := gather([]*column{c}, s.rows).sizes; {
	case len(sizes) == 0:
	case sizes[len(sizes)-1] < 2:
		return s.doubt(c, "has no price above %g; give --unit %s=decimal if par is 1, or --unit %[2]s=percent if it is 100", sizes[len(sizes)-1], c.field)
	case sizes[0] > 400:
		return s.doubt(c, "has no price under %g, and prices are per 100 face; convert them, or give --unit %s=percent if they are", sizes[0], c.field)
	}
	return nil
}

// Some vendors part points from 32nds with a colon or an apostrophe.
var thirtySeconds = regexp.MustCompile(`^(\d{1,3})[-:'](\d\d(?:[0-8+]| [1-7]/[248])?)$`)

// number returns a cell as an event gives it, or "" for a price of 0.
func (c *column) number(value cell) (string, error) {
	if c.form == formPrice && strings.ContainsAny(plain(value.text), "-:'") {
		if m := thirtySeconds.FindStringSubmatch(plain(value.text)); m != nil {
			return m[1] + "-" + m[2], nil
		}
	}
	n, err := c.numeral(value)
	if err != nil {
		return "", err
	}
	if c.form == formPrice && strings.Contains(c.heading, "32") && n.scaled(0) != math.Trunc(n.scaled(0)) {
		return "", errors.New("may be a decimal or 32nds; write 32nds as 99-16, or take 32nds out of the heading")
	}
	u := c.unit
	if n.unit != (unit{}) {
		u = n.unit
		if (u.power > 0) != (c.form == formAmount) || c.form == formNumber || c.form == formPrice && u != percent {
			return "", errors.New("has a unit that does not suit this column")
		}
	}
	if c.form == formPrice {
		u.power += 2
		switch {
		case n.scaled(0) == 0:
			return "", nil
		case n.scaled(u.power) >= lastSerial/10:
			return "", errors.New("is no price per 100 face; a spreadsheet may have taken 32nds, such as 99-03, for a date")
		}
	}
	return formatNumber(n.scaled(u.power)), nil
}

func formatNumber(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
