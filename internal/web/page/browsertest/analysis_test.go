package browsertest

import (
	"bytes"
	"fmt"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

func (b *tab) compares(want whatif.Reply) {
	b.t.Helper()
	b.shows(tile("P&L"), gain(want.PnL))
	for row, pair := range map[string][2]messages.Number{"Value": {want.Before.MV, want.After.MV}, "DV01": {want.Before.DV01, want.After.DV01}} {
		b.shows(fmt.Sprintf(`#comparison [data-row=%q]`, row), row+figure(pair[0], 0)+figure(pair[1], 0)+gain(pair[1]-pair[0]))
	}
	b.shows(`.bars [data-row="10Y"] .num:last-child`, figure(display.At(want.After.KR01, "10Y"), 0))
}

func TestWhatIfAndHedgeGiveTheCommandsNumbers(t *testing.T) {
	d, tab := openDesk(t, "#/whatif/rates")
	d.published(d.send("price", `{"instrument":"SHORT","price":100.1}`))
	tab.enter(`#whatif [name="instrument"]`, "LONG")
	tab.gives(`$("#bonds option")?.value`, "LONG")
	for _, unclear := range []string{"7.5m", "7,5"} {
		tab.enter(`[name="face"]`, unclear+kb.Enter)
		tab.says(".problem", "^Trade 1: write an amount")
	}
	tab.enter(`[name="face"]`, "7.5mm")
	for name, text := range map[string]string{"price": "103-08", "parallel": "25", "steepener": "-10", "butterfly": "4", "keyRates": "2y=10, 10Y=-5", "spread": "15", "days": "3"} {
		tab.enter(`[name="`+name+`"]`, text)
	}
	tab.click("#run")
	tab.compares(decode[whatif.Reply](t, d.cli("", "whatif", "rates", "--format=json", "--trade=LONG=7500000@103-08",
		"--parallel-bp=25", "--steepener-bp=-10", "--butterfly-bp=4", "--key-rates-bp=2Y=10,10Y=-5", "--spread-bp=15", "--days=3")))
	tab.shows(`[data-tile="Limits breached"] .badge`, "1 new")
	tab.enter(`[name="parallel"]`, "50")
	tab.shows("#outcome .title .badge", "The form has changed since")

	tab.click("#clear")
	tab.gives(`$('[name="parallel"]').value`, "")
	tab.enter(`#hedge [name="instrument"]`, "SHORT"+kb.Enter)
	want := decode[hedge.Reply](t, d.cli("", "hedge", "rates", "--format=json", "--with=SHORT"))
	tab.shows(cell("legs", "SHORT", "Face"), figure(want.Legs[0].Face, 0))
	tab.shows(cell("legs", "SHORT", "Side"), "Sell")
	tab.click("#try-hedge")
	tab.shows(`#comparison [data-row="Value"] td:nth-of-type(2)`, figure(want.After.MV, 0))

	tab.requestsMayFail.Store(true)
	tab.enter(`#whatif [name="instrument"]`, "UNHEARD"+kb.Enter)
	tab.says(".problem", "UNHEARD")
}

// nextSecond waits for a whole second to begin, which then lies between the events before and after.
func (d *desk) nextSecond() time.Time {
	second := time.Now().Truncate(time.Second).Add(time.Second)
	time.Sleep(time.Until(second) + time.Millisecond)
	return second
}

func TestTheTimeControlGivesTheReplaysNumbers(t *testing.T) {
	d, tab := openDesk(t, "")
	d.send("position", `{"portfolio":"rates","instrument":"LONG","face":30000000}`)
	d.send("price", `{"instrument":"LONG","price":101}`)
	then := d.nextSecond()
	d.send("position", `{"portfolio":"rates","instrument":"LONG","face":1000000}`)
	d.send("price", `{"instrument":"LONG","price":98}`)
	now := d.published(d.send("curve", `{"id":"USD","nodes":[{"tenor":"30Y","zero":0.045}]}`))
	tab.shows(cell("portfolios", "rates", "Value"), figure(now.MV, 0))

	zone, err := time.LoadLocation(browserZone)
	must(t, err)
	typed, until := then.In(zone).Format(time.DateTime), then.UTC().Format(time.RFC3339)
	tab.enter("#moment", typed+kb.Enter)
	tab.says("#standing", "^PASTThe book as it stood at "+typed)
	tab.gives("location.hash", "#/?at="+until)
	tab.awaits("document.title", "^PAST")
	compared := 0
	for line := range bytes.Lines(d.cli("", "replay", "--until", until, "--format=json")) {
		if p := decode[messages.PortfolioRisk](t, line); p.Kind == messages.KindPortfolio {
			tab.shows(cell("portfolios", p.Portfolio, "Value"), figure(p.MV, 0))
			tab.shows(cell("portfolios", p.Portfolio, "DV01"), figure(p.DV01, 0))
			tab.shows(cell("heat", p.Portfolio, "7Y"), figure(display.At(p.KR01, "7Y"), 0))
			compared++
		}
	}
	if compared != 2 {
		t.Fatalf("the replay has %d portfolios", compared)
	}
	tab.shows(cell("portfolios", "short", "Day P&L"), gain(-40_000*(101+2.5-104-2.5*179/180)))

	// The moment goes with every link, and survives a reload.
	tab.click(`nav a[href^="#/diagnostics"]`)
	tab.click(`[data-code="limit_breached"] a`)
	tab.shows(cell("holdings", "LONG", "Face"), "30,000,000")
	tab.focus(cell("holdings", "LONG", "Bond") + " a") // a click can miss, as the panels above are still coming
	tab.press(kb.Enter)
	tab.shows("h1", "LONG")
	tab.do(chromedp.Reload())
	tab.shows(tile("Clean price"), "101.0000")
	tab.click(`nav a[href^="#/curves"]`)
	tab.shows(`[data-row="Then, %"] td`, "4.050")
	tab.click(`nav a[href^="#/whatif"]`)
	tab.enter(`[name="parallel"]`, "-40"+kb.Enter)
	events := d.cli("", "replay", "--until", until, "--export")
	tab.compares(decode[whatif.Reply](t, d.cli(string(events), "whatif", "rates", "-", "--format=json", "--parallel-bp=-40")))

	tab.click("#back")
	tab.shows("#standing b", "PINNED")
	tab.gives(`$("#outcome")`, "null") // it was about the past
	tab.click(`nav a[href="#/"]`)
	tab.shows(cell("portfolios", "rates", "Value"), figure(now.MV, 0))
	tab.focus("#slider")
	tab.press(kb.Home)
	tab.says("#standing", "^PASTThe book as it stood")
	tab.press(kb.End)
	tab.shows("#standing b", "PINNED")

	tab.enter("#moment", "2026-03-23"+kb.Enter)
	tab.shows(cell("portfolios", "short", "Value"), figure(-40_000*(104+2.5*179/180), 0))

	tab.enter("#moment", "2026-02-30 10:00"+kb.Enter)
	tab.awaits(`$("#moment").validationMessage`, "^Write a local time")
	tab.requestsMayFail.Store(true)
	tab.enter("#moment", "2020-01-01"+kb.Enter)
	tab.shows("main", "The log has no valuation date up to 2020-01-01.")
	tab.enter("#moment", "2020-01-01 10:00"+kb.Enter)
	tab.says("main", "^The log starts later, at seq 1 ")
}
