package sheet

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/keyrate/keyrate/messages"
)

// settleFace finds the unit of face, and checks it against market values if there are any.
func (s *sheet) settleFace() error {
	face, price, worth := s.column("face"), s.column("price"), s.column("market_value")
	if worth != nil && worth.hint.power > 0 {
		worth.unit = worth.hint
	}
	if face == nil {
		return nil
	}
	flagged := s.flaggedUnit(face)
	face.unit = cmp.Or(flagged, face.hint)
	if face.unit.power < 0 {
		return s.doubt(face, "is an amount, and cannot be in %s", face.unit.name)
	} else if face.unit.power > 0 {
		s.decide(face, "in %s", face.unit.name)
	}
	if price == nil || worth == nil || flagged != (unit{}) || s.hasFutures {
		return nil
	}
	var ratios []float64
	for _, r := range s.rows {
		own := face.magnitude(r.at(face.index)) * price.magnitude(r.at(price.index)) * math.Pow10(face.unit.power+price.unit.power-worth.hint.power)
		if own != 0 {
			ratios = append(ratios, math.Abs(worth.magnitude(r.at(worth.index))/own))
		}
	}
	slices.Sort(ratios)
	if len(ratios) > 0 && math.Abs(ratios[len(ratios)/2]-1000) < 100 {
		return s.doubt(face, "is a thousandth of what %s implies; give --unit face=thousands, or --unit face=decimal to take it as written", quoted(worth.heading))
	}
	return nil
}

var sides = map[string]float64{
	"buy": 1, "b": 1, "bought": 1, "bot": 1, "purchase": 1, "p": 1, "cover": 1, "buy to cover": 1, "long": 1, "l": 1,
	"sell": -1, "s": -1, "sold": -1, "sld": -1, "sale": -1, "sell short": -1, "short sell": -1, "ss": -1, "short": -1,
}

func isTradeSide(text string) bool {
	return sides[text] != 0 && (len(text) > 1 || text == "b") && text != "long" && text != "short"
}

var cancelled = regexp.MustCompile(`^(cancel|cxl|canc$|void|reject|delete)`)

// readFace signs a row's face, and gives it a portfolio.
func (s *sheet) readFace(r row, v values) *messages.Invalid {
	if s.kind != kindHoldings && s.kind != kindTrades {
		return nil
	}
	v["portfolio"] = cmp.Or(v["portfolio"], s.Portfolio)
	if v["portfolio"] == "" && s.has("portfolio") {
		return invalid("portfolio", "the row names none; fill it in, or give --portfolio")
	}
	v["portfolio"] = cmp.Or(v["portfolio"], defaultPortfolio)
	if c := s.column("face"); c != nil && s.kind == kindHoldings && isAccountingZero(r.at(c.index).text) {
		v["face"] = "0"
	}
	face, err := strconv.ParseFloat(cmp.Or(v["face"], s.set["face"]), 64)
	if err != nil && v["type"] == "cash" {
		face, err = strconv.ParseFloat(v["market_value"], 64)
	}
	if err != nil {
		return invalid("face", "the row has none; write 0 for nothing held")
	}
	switch side := v.sideOf(); {
	case cancelled.MatchString(plain(v["status"])):
		face = 0
	case v["side"] == "" && (s.kind == kindHoldings || !s.has("side") || face == 0):
	case side == 0:
		return invalid("side", "%s is not buy, sell, long or short, or for a swap pay or receive", quoted(v["side"]))
	case side > 0 && face < 0:
		return invalid("face", "is negative, but the side is %s; correct one of them", quoted(v["side"]))
	default:
		face = side * math.Abs(face)
	}
	v["face"] = formatNumber(face)
	return nil
}

const defaultPortfolio = "default"
