package browsertest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

func TestATickChangesTheFigureAndNothingMoves(t *testing.T) {
	d, tab := openDesk(t, "")
	tab.click(`#portfolios [data-sort="Value"]`)
	tab.rows("portfolios", "rates", "short")
	tab.focus(`#portfolios [data-row="short"] a`)
	tab.value(`new MutationObserver((changes) => changes.forEach((c) => c.target.dataset.flashed = "yes")).observe(document, {subtree: true, attributeFilter: ["data-flash"]})`)

	p := d.published(d.send("price", `{"instrument":"LONG","price":101.5}`))
	tab.shows(cell("portfolios", "rates", "Value"), figure(p.MV, 0))
	tab.shows(cell("portfolios", "rates", "DV01"), figure(p.DV01, 0))
	tab.shows(cell("portfolios", "rates", "CS01"), figure(p.CS01, 0))
	tab.shows(cell("portfolios", "rates", "Duration"), figure(p.DurationModified, 2))
	tab.shows(cell("portfolios", "rates", "Limit use"), figure(p.DV01/150, 0)+"%")
	tab.shows(cell("heat", "rates", "10Y"), figure(display.At(p.KR01, "10Y"), 0))
	// On a coupon date there is no accrued, so the short is worth its face times the price.
	tab.shows(cell("portfolios", "short", "Value"), "−4,060,000")
	tab.shows(cell("portfolios", "USD portfolios", "Value"), figure(p.MV-4_060_000, 0))
	// It was 104 with 179 of 180 days accrued, and has since paid its coupon of 2.5.
	tab.shows(cell("portfolios", "short", "Day P&L"), gain(-40_000*(101.5+2.5-104-2.5*179/180)))
	tab.gives(`$(`+quote(cell("portfolios", "short", "Value"))+`).dataset.flashed`, "yes")

	d.send("position", `{"portfolio":"short","instrument":"LONG","face":100000000}`)
	tab.shows(cell("portfolios", "short", "Value"), "101,500,000")
	tab.rows("portfolios", "rates", "short")
	tab.gives(`document.activeElement.textContent`, "short")
	tab.click(".head button")
	tab.rows("portfolios", "short", "rates")
}

func TestEveryViewHasItsFiguresAndItsAddress(t *testing.T) {
	d, tab := openDesk(t, "")
	p := d.published(d.send("price", `{"instrument":"SHORT","price":100}`))
	tab.focus(`#portfolios [data-row="rates"] a`)
	tab.press(kb.Enter)
	tab.gives("location.hash", "#/portfolio/rates")
	tab.shows(tile("DV01"), figure(p.DV01, 0))
	tab.shows(`.bars [data-row="2Y"] .num`, figure(display.At(p.KR01, "2Y"), 0))
	tab.shows(cell("groups", `{"sector":"Banks"}`, "Value"), "20,000,000")
	tab.shows(cell("limits", "cap", "Max"), "15,000")
	// A day's accrual is 1/180 of each half-yearly coupon.
	tab.shows(`svg [data-row="Income"] text`, gain((400_000.0+250_000)/180))

	tab.click(cell("holdings", "SHORT", "Bond") + " a")
	tab.gives("location.hash", "#/bond/SHORT")
	tab.do(chromedp.Reload())
	tab.shows(tile("Yield"), "4.000%") // par on a coupon date
	tab.rows("cashflows", "2026-09-24", "2027-03-24", "2027-09-24", "2028-03-24")
	tab.shows(cell("cashflows", "2028-03-24", "Amount"), "102.0000")

	tab.click(`[data-fact="Curve"] a`)
	tab.shows(`[data-row="Now, %"] td`, "4.050")
	tab.shows(`[data-row="Open, %"] td`, "4.000")
	tab.shows(`[data-row="Change, bp"] td`, "+5.0")

	for _, theme := range []string{"light", "dark"} {
		tab.click("#theme")
		tab.shows("#theme", "Theme: "+theme)
	}
	tab.do(chromedp.Reload())
	tab.gives(`getComputedStyle(document.documentElement).colorScheme`, "dark")

	tab.do(chromedp.EmulateViewport(1280, 720))
	for view, last := range map[string]string{"": "#heat", "portfolio/rates": "#holdings", "bond/LONG": "#cashflows", "curves": ".curve", "whatif": "#hedge", "diagnostics": ".blank"} {
		tab.value(`location.hash = "#/` + view + `"`)
		tab.says(last, ".")
		tab.gives(cutShort, "")
	}
}

func TestTheDaySoFarIsOnAFreshPage(t *testing.T) {
	d := newDesk(t)
	d.run()
	d.publish(book)
	high := d.published(d.send("position", `{"portfolio":"rates","instrument":"LONG","face":50000000}`))
	d.nextSecond()
	now := d.published(d.send("position", `{"portfolio":"rates","instrument":"LONG","face":5000000}`))
	page, _ := d.start("serve", anyPort) // it has seen none of that
	tab := openTab(t, page+"#/portfolio/rates")
	tab.shows("#day-range", fmt.Sprintf("%s to %s", figure(now.DV01, 0), figure(high.DV01, 0)))

	low := d.published(d.send("position", `{"portfolio":"rates","instrument":"LONG","face":0}`))
	tab.shows("#day-range", fmt.Sprintf("%s to %s", figure(low.DV01, 0), figure(high.DV01, 0)))
}

func TestTroubleIsNamedAndLeadsToItsCause(t *testing.T) {
	d, tab := openDesk(t, "")
	d.send("instrument", `{"id":"NEW","convention":"UST","coupon_rate":0.04,"maturity":"2030-02-15"}`)
	d.send("position", `[{"portfolio":"rates","instrument":"NEW","face":1000000},{"portfolio":"rates","instrument":"LONG","face":30000000}]`)
	d.send("price", `{"instrument":"NEW","price":-1}`)
	tab.shows(cell("portfolios", "rates", "Unpriced"), "1 of 3")
	tab.says(cell("portfolios", "rates", "Limit use"), "^BREACH")

	tab.click(`nav a[href="#/diagnostics"]`)
	tab.says(`[data-code="invalid_event"]`, "Event rejected.*must be above 0")
	tab.click(`[data-code="limit_breached"] a`)
	tab.shows("h1", "rates")
	tab.click("#unpriced")
	tab.shows("#matches", "1 of 3 positions")
	tab.shows(cell("holdings", "NEW", "Value"), "n/a")
	tab.value("history.back()")
	tab.click(`[data-code="no_price"] a[href^="#/bond"]`)
	tab.shows(tile("Clean price"), "n/a")

	d.send("price", `{"instrument":"NEW","price":"99-08"}`)
	tab.shows(tile("Clean price"), "99.2500")
	tab.gives(`$(".messages")`, "null")
}

func TestThePageSaysThatTheDateIsPinnedAndHowOldAQuoteIs(t *testing.T) {
	d, tab := openDesk(t, "#/portfolio/rates")
	tab.says("#standing", "valuation date is 2026-03-24, which is not today")
	d.send("price", fmt.Sprintf(`{"instrument":"LONG","price":104,"time":%q}`, time.Now().Add(-330*time.Minute).Format(time.RFC3339)))
	tab.says(cell("holdings", "LONG", "Quote age"), `^5 ?h`)
	tab.says(cell("holdings", "SHORT", "Quote age"), `^\d+ ?s`)
	d.send("limit", `{"id":"typo","portfolio":"rates","measure":"dv01","group":{"sector":"banks"},"max":1}`)
	tab.says(`#limits [data-row="typo"]`, "Matches nothing")

	d.send("clock", "{}")
	tab.shows("#standing b", "LIVE")
}

func TestAnEmptySystemSaysWhatToPublish(t *testing.T) {
	d := newDesk(t)
	page, _ := d.run()
	tab := openTab(t, page)
	tab.says("#first-events", "^keyrate publish - ")
	lines := strings.Split(tab.value(textOf("#first-events")), "\n")
	d.publish(strings.Join(lines[1:len(lines)-1], "\n"))
	tab.says(cell("portfolios", "rates", "Value"), `^[\d,]{9,}$`)
	tab.shows(cell("portfolios", "rates", "Day P&L"), "n/a")
}

func TestUsersTextStaysText(t *testing.T) {
	const markup = `<img src=x onerror="window.ran=1">`
	d, tab := openDesk(t, "")
	for _, id := range []string{markup, "..", `a/b?at=1#c %41+é`, "__proto__"} {
		d.publish(fmt.Sprintf(`{"kind":"curve","id":%[1]q,"nodes":[{"tenor":"1Y","zero":0.04}]}
{"kind":"instrument","id":%[1]q,"curve":%[1]q,"convention":"UST","coupon_rate":0.04,"maturity":"2030-02-15","meta":{"sector":%[1]q,%[1]q:"x"}}
{"kind":"price","instrument":%[1]q,"price":99}
{"kind":"position","portfolio":%[1]q,"instrument":%[1]q,"face":1000000}
{"kind":"limit","id":%[1]q,"portfolio":%[1]q,"measure":"dv01","max":1}`, id))
		inert := func() { t.Helper(); tab.gives(`$("img") + " " + window.ran`, "null undefined") }

		tab.click(`nav a[href="#/"]`)
		tab.shows(cell("portfolios", id, "Portfolio"), id)
		inert()
		tab.click(cell("portfolios", id, "Portfolio") + " a")
		tab.shows("h1", id)
		tab.shows("#groups tbody td", id)
		tab.shows("#limits tbody td", id)
		tab.shows(cell("holdings", id, "Bond"), id)
		inert()
		tab.click(cell("holdings", id, "Bond") + " a")
		tab.shows(tile("Clean price"), "99.0000")
		tab.gives(`[...document.querySelectorAll("dt")].some((e) => e.textContent.trim() === `+quote(id)+`)`, "true")
		inert()
		tab.click(`[data-fact="Curve"] a`)
		tab.shows("h2", id)
		inert()
	}
	tab.click(`nav a[href="#/diagnostics"]`)
	tab.shows(`[data-code="`+string(messages.CodeLimitBreached)+`"] a`, markup)
	tab.gives(`$("img")`, "null")
}

func TestThePageAsksForAToken(t *testing.T) {
	d := newDesk(t)
	page, _ := d.run("--api-token=risk:read=s3cret,metrics:write=other")
	d.publish(book)
	tab := openTab(t, "")
	tab.requestsMayFail.Store(true)
	tab.do(chromedp.Navigate(page + "#/portfolio/rates"))
	tab.shows("#standing b", "LOCKED")
	tab.enter("#token", "wrong"+kb.Enter)
	tab.shows(".problem", "The server does not know that token.")
	tab.enter("#token", "other"+kb.Enter)
	tab.shows(".problem", "The token lacks the scope risk:read.")
	tab.enter("#token", "s3cret"+kb.Enter)
	tab.shows(cell("holdings", "SHORT", "Face"), "20,000,000")
	tab.do(chromedp.Reload())
	tab.shows(cell("holdings", "SHORT", "Face"), "20,000,000")
	tab.gives(`location.href + localStorage.length`, page+"#/portfolio/rates0")
}
