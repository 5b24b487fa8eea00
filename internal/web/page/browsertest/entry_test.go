package browsertest

import (
	"fmt"
	"math"
	"testing"

	"github.com/chromedp/chromedp/kb"
)

// drop lets go of a file over the page.
func (b *tab) drop(name, text string) {
	b.t.Helper()
	b.value(fmt.Sprintf(`((dataTransfer) => {
		dataTransfer.items.add(new File([%s], %s));
		document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
	})(new DataTransfer())`, quote(text), quote(name)))
}

// submit fills in a form of the view Enter, and confirms what it proposes.
func (b *tab) submit(form, proposal string, namesAndValues ...string) {
	b.t.Helper()
	for i := 0; i < len(namesAndValues); i += 2 {
		b.enter(fmt.Sprintf(`#%s [name=%q]`, form, namesAndValues[i]), namesAndValues[i+1])
	}
	b.focus("#" + form + "-review")
	b.press(kb.Enter)
	b.says("#"+form+"-outcome", proposal)
	b.focus("#" + form + "-confirm")
	b.press(kb.Enter)
	b.says("#"+form+"-outcome", "^Done As event")
}

func (d *desk) logLength() uint64 {
	d.t.Helper()
	stream, err := d.js.Stream(d.t.Context(), "KEYRATE_IN")
	must(d.t, err)
	return stream.CachedInfo().State.Msgs
}

// dv01AtPar is that of a face of a half-yearly bond on a coupon date, whose modified duration is an annuity.
func dv01AtPar(face, coupon, years float64) float64 {
	return face * (1 - math.Pow(1+coupon/2, -2*years)) / coupon / 1e4
}

func TestFromAnEmptyProcessorToABreach(t *testing.T) {
	const (
		name, markup = `<img src=x onerror=alert(1)>.csv`, `<b>A&amp;</b>`
		heading      = "portfolio,instrument,coupon,maturity,frequency,day_count,face,price,date\n"
		rows         = "<i>fund," + markup + ",4%,2031-03-24,2,30/360,1000000,100,2026-03-24\n<i>fund,TEN,5%,2036-03-24,2,30/360,2000000,100,2026-03-24\n"
	)
	d := newDesk(t)
	page, _ := d.run()
	tab := openTab(t, page)
	tab.says("#drop", "^Drop a sheet here")
	before := d.logLength()

	tab.requestsMayFail.Store(true)
	tab.drop(name, heading+rows+"<i>fund,ODD,4%,2031-02-30,2,30/360,1000000,100,2026-03-24\n")
	tab.shows(cell("rejected", "0", "Line"), "4")
	tab.says(cell("rejected", "0", "Why it is refused"), "2031-02-30")
	tab.gives(`$("#send-file")`, "null")

	held := dv01AtPar(1e6, 0.04, 5) + dv01AtPar(2e6, 0.05, 10)
	tab.drop(name, heading+rows)
	tab.shows(cell("changes", "<i>fund", "DV01"), figure(held, 0))
	tab.requestsMayFail.Store(false)
	tab.shows("#file-name", name)
	tab.says("#reading-notes", "onerror")
	tab.gives(`$("main :is(img, i:not(.track i))")`, "null")
	if after := d.logLength(); after != before {
		t.Fatalf("the log has gone from %d messages to %d with nothing confirmed", before, after)
	}
	tab.click("#send-file")
	tab.says(".fate", "^Done")
	tab.click(".fate a")
	tab.shows("h1", "<i>fund")
	tab.shows(tile("DV01"), figure(held, 0))
	tab.shows(cell("holdings", markup, "Bond"), markup)

	tab.click(`nav a[href="#/enter"]`)
	tab.submit("limit", "DV01", "id", "<u>cap", "portfolio", "<i>fund", "max", "2500")
	tab.submit("trade", "1,000,000", "portfolio", "<i>fund", "instrument", "TEN", "face", "1mm", "price", "100")
	tab.says("#trade-outcome", "<u>cap")

	// A breach's text follows the measure.
	tab.click(`nav a[href^="#/diagnostics"]`)
	tab.says(`[data-code="limit_breached"]`, figure(held+dv01AtPar(1e6, 0.05, 10), 0))
	d.send("position", `{"portfolio":"<i>fund","instrument":"TEN","face":5000000}`)
	tab.says(`[data-code="limit_breached"]`, figure(held+dv01AtPar(3e6, 0.05, 10), 0))
	d.send("position", `{"portfolio":"<i>fund","instrument":"TEN","face":3000000}`)

	tab.click(`nav a[href="#/trades"]`)
	tab.says("#tally", "^1 trade ")
	tab.click(`#trades button[aria-label^="Cancel"]`)
	tab.click("#cancel-confirm")
	tab.shows(`#trades [data-column="Side"]`, "Cancelled")
	tab.click(`nav a[href="#/enter"]`)
	tab.submit("price", "99-16", "instrument", "TEN", "price", "99-16")
	tab.click(`nav a[href="#/"]`)
	tab.shows(cell("portfolios", "<i>fund", "Value"), "2,990,000")
	tab.gives(`$("main :is(img, u)")`, "null")
}

func TestOnlyWhoMayWriteIsOfferedTheForms(t *testing.T) {
	d := newDesk(t)
	page, _ := d.run("--api-token=risk:read=reader", "--api-token=events:write=writer")
	d.publish(book)
	tab := openTab(t, page+"#/enter")
	tab.requestsMayFail.Store(true)
	tab.enter(`input[type="password"]`, "reader"+kb.Enter)
	tab.says("#write-token", "events:write")
	tab.gives(`$("#trade-review").matches(":disabled")`, "true")
	tab.enter("#write-token input", "writer"+kb.Enter)
	tab.submit("price", "101", "instrument", "LONG", "price", "101")

	readOnly, _ := d.start("serve", anyPort, "--read-only")
	tab = openTab(t, readOnly+"#/enter")
	tab.says("#read-only", "--read-only")
	tab.gives(`$("#file").matches(":disabled") && $("#trade-review").matches(":disabled")`, "true")
}
