package browsertest

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/messages"
)

func TestRiskByQuoteBasketsAndParSwaps(t *testing.T) {
	d, tab := openDesk(t, "#/portfolio/rates")
	d.send("curve", `{"id":"SOFR","type":"swap","convention":"SOFR","nodes":[{"tenor":"1Y","par":0.037},{"tenor":"30Y","par":0.04}]}`)
	d.send("instrument", `{"id":"F","type":"future","contract":"UB","delivery_month":"2027-12","deliverables":["LONG"]}`)
	d.send("price", `{"instrument":"F","price":115}`)
	d.published(d.send("curve", `{"id":"USD","type":"bonds","instruments":["SHORT","LONG"]}`))
	risk := decode[messages.PortfolioRisk](t, d.cli("", "show", "rates", "--format=json"))
	long := risk.ByCurve["USD"].ParKR01[1]
	tab.shows(`#quote-risk [data-row="`+long.Key+`"] .num`, figure(long.Value, 0))

	tab.value(`location.hash = "#/bond/F"`)
	future := decode[messages.InstrumentRisk](t, d.cli("", "show", "F", "--format=json"))
	tab.says("#basket", figure(future.Basket["LONG"].ConversionFactor, 6))

	tab.value(`location.hash = "#/whatif/rates"`)
	tab.enter(`#hedge [name="instrument"]`, "SOFR:10Y"+kb.Enter)
	want := decode[hedge.Reply](t, d.cli("", "hedge", "rates", "--format=json", "--with=SOFR:10Y"))
	tab.shows(cell("legs", "SOFR:10Y", "Face"), figure(want.Legs[0].Face, 0))
	tab.click("#try-hedge")
	tab.shows(`#comparison [data-row="Value"] td:nth-of-type(2)`, figure(want.After.MV, 0))
}
