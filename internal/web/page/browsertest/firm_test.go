package browsertest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func TestTheTreeCountsEachPositionOnce(t *testing.T) {
	d, tab := openDesk(t, "")
	d.send("position", `{"portfolio":"apart","instrument":"SHORT","face":1000000}`)
	d.send("portfolio", `[{"id":"firm"},{"id":"desk","parent":"firm"},{"id":"rates","parent":"desk"},{"id":"short","parent":"firm"}]`)
	d.send("price", `[{"instrument":"SHORT","price":100},{"instrument":"LONG","price":104}]`)
	tab.rows("portfolios", "apart", "firm", "desk", "rates", "short")
	tab.shows(cell("portfolios", "firm", "Value"), "26,240,000")
	tab.shows(`#portfolios tfoot [data-column="Value"]`, "27,240,000")
	tab.click(cell("portfolios", "desk", "Portfolio") + " button")
	tab.rows("portfolios", "apart", "firm", "desk", "short")
	tab.shows(`#portfolios tfoot [data-column="Value"]`, "27,240,000")

	tab.enter("#search", "long")
	tab.says("#found-0", "^LONG")
	tab.press(kb.Enter)
	tab.shows("h1", "LONG")
	tab.says("main", "30/360")
	tab.shows(cell("holders", "short", "Face"), "−4,000,000")

	// Half of the one is the other, so their difference is nothing.
	d.send("portfolio", `[{"id":"half","holdings":[{"instrument":"SHORT","face":10000000},{"instrument":"LONG","face":5000000}]},{"id":"rates","benchmark":"half"}]`)
	tab.value(`location.hash = "#/portfolio/rates"`)
	tab.says("#active", "DV010CS010Modified duration0.00 y")
}

func TestTheBlotterFiltersWholeValuesAndFitsThirtyRows(t *testing.T) {
	d, tab := openDesk(t, "#/portfolio/credit")
	var terms, prices, holdings []string
	for i := range 60 {
		terms = append(terms, fmt.Sprintf(`{"id":"B%02d","coupon_freq":2,"day_count":"30/360","coupon_rate":0.04,"maturity":"2030-03-24","meta":{"rating":%q,"sector":%q}}`,
			i, []string{"BBB", "AA", "A"}[i%3], []string{"Banks", "Energy"}[i%2]))
		prices = append(prices, fmt.Sprintf(`{"instrument":"B%02d","price":100}`, i))
		holdings = append(holdings, fmt.Sprintf(`{"instrument":"B%02d","face":1000000}`, i))
	}
	d.send("instrument", "["+strings.Join(terms, ",")+"]")
	d.send("price", "["+strings.Join(prices, ",")+"]")
	d.send("portfolio", `{"id":"credit","holdings":[`+strings.Join(holdings, ",")+"]}")
	tab.do(chromedp.EmulateViewport(1440, 900))
	tab.shows("#matches", "60 positions")
	tab.click("#fold")
	tab.awaits(`[...document.querySelectorAll("#holdings tbody [data-row]")].filter((r) =>
		r.getBoundingClientRect().bottom <= Math.min(innerHeight, $("#holdings tfoot").getBoundingClientRect().top) + 1).length`, `^3\d$`)

	for _, c := range []struct {
		filter  string
		matches int
	}{{"BB", 0}, {"rating:A", 20}, {"rating:A sector:Energy", 10}, {"rating:A,AA", 40}, {"bbb", 20}, {"-rating:A*", 20}, {"B07", 1}} {
		tab.enter("#filter", c.filter)
		tab.shows("#matches", fmt.Sprintf("%d of 60 positions", c.matches))
		if c.matches > 0 {
			tab.shows(`#holdings tfoot [data-column="Value"]`, figure(1e6*float64(c.matches), 0))
		}
	}
	tab.enter("#filter", kb.Backspace)
	tab.focus(`select[aria-label="Group by"]`)
	tab.press("By rat")
	tab.shows(cell("holding-groups", "=AA", "Value"), "20,000,000")
	tab.click(cell("holding-groups", "=AA", "Group") + " button")
	tab.rows("holdings", "B01", "B04")

	tab.click("#columns summary")
	tab.value(`[...document.querySelectorAll("#columns label")].find((label) => label.textContent === "Yield").click()`)
	tab.shows(cell("holdings", "B01", "Yield"), "4.000")
}

func TestANarrowScreenLeadsWithDV01AndKeepsDiagnosticsReadable(t *testing.T) {
	d, tab := openDesk(t, "")
	tab.do(chromedp.EmulateViewport(480, 800))
	tab.gives(`[...document.querySelectorAll("#portfolios th [data-sort]")].slice(0, 3).map((e) => e.dataset.sort)`, "Portfolio,DV01,Day P&L")
	tab.gives(`$('`+cell("portfolios", "rates", "Day P&L")+`').getBoundingClientRect().right <= 480`, "true")
	d.send("limit", `{"id":"cap","portfolio":"rates","measure":"dv01","max":1}`)
	for _, view := range []string{"portfolio/rates", "pnl/rates", "scenarios/rates", "trades", "enter", "bond/LONG", "diagnostics"} {
		tab.value(`location.hash = "#/` + view + `"`)
		tab.gives(`Boolean($("main .panel")) && document.documentElement.scrollWidth <= innerWidth`, "true")
	}
	tab.gives(`$('[data-code="limit_breached"] .message')?.clientWidth > 400`, "true")
}
