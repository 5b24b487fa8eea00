package sheet

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

var tenorHeading = regexp.MustCompile(`^(?:(?:zero|spot|par|bc)[ _-]?)?(\d{1,3}(?:[._,]\d{1,2})?)[ _-]?(d|w|m|y)(?:ays?|ks?|eeks?|os?|ths?|onths?|rs?|ears?)?` +
	`(?:[ _-]+(?:zero|spot|par))?(?:[ _-]+(?:rate|yield))? ?(?:[(\[]?(?:%|bps?|pct|percent)[)\]]?)?$`)

// tenorOf returns the tenor that a heading names, or "".
func tenorOf(heading string) string {
	heading = plain(heading)
	if heading == "o/n" || heading == "on" || heading == "overnight" {
		return "1D"
	}
	if m := tenorHeading.FindStringSubmatch(heading); m != nil {
		return strings.NewReplacer("_", ".", ",", ".").Replace(m[1]) + strings.ToUpper(m[2])
	}
	return ""
}

// roughDays orders tenors, so that the order of columns does not show in the event.
func roughDays(tenor string) float64 {
	count := strings.TrimRight(tenor, "DWMY")
	n, _ := strconv.ParseFloat(count, 64)
	return n * map[string]float64{"D": 1, "W": 7, "M": 30.4, "Y": 365}[tenor[len(count):]]
}

// spellTenor reads a tenor, or a bare number in the unit that its heading names.
func spellTenor(text string, c *column) (string, *messages.Invalid) {
	n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	switch bare := err == nil; {
	case !bare:
		return cmp.Or(tenorOf(text), text), nil
	case strings.Contains(c.name, "days"):
		return formatNumber(n) + "D", nil
	case strings.Contains(c.name, "month"):
		return formatNumber(n) + "M", nil
	case !strings.Contains(c.name, "year") && !strings.HasSuffix(c.name, "yrs"):
		return "", invalid("tenor", "%s has no unit; write it as 3M or 10Y, or head the column Years, Months or Days", quoted(text))
	case math.Abs(n*12-math.Round(n*12)) < 0.05: // 0.083 is a month
		return formatNumber(math.Round(n*12)) + "M", nil
	}
	return formatNumber(math.Round(n*365)) + "D", nil
}

var termLabel = regexp.MustCompile(`^(years|months):?$`)

// spellTenors rewrites a header of bare terms after "years:", as the Bank of England's curves have.
func spellTenors(r row) {
	unit := termLabel.FindStringSubmatch(plain(r.at(0).text))
	if unit == nil || len(r.cells) < 3 {
		return
	}
	spelt := []cell{{text: "Date"}}
	for _, c := range r.cells[1:] {
		months, err := strconv.ParseFloat(c.text, 64)
		if unit[1] == "years" {
			months *= 12
		}
		if err != nil || !(months >= 0.5 && months < 1000) {
			return
		}
		spelt = append(spelt, cell{text: strconv.Itoa(int(months+0.5)) + "M"})
	}
	copy(r.cells, spelt)
}
