package browsertest

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	protocol "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func TestTwentyThousandHoldingsSortFilterAndExport(t *testing.T) {
	const count, formula = 20_000, `=1+1,"x"`
	d, tab := openDesk(t, "#/portfolio/large")
	var terms, prices, holdings []string
	for i := 1; i <= count; i++ {
		sector := "Energy"
		if i%1000 == 0 {
			sector = formula
		}
		terms = append(terms, fmt.Sprintf(`{"id":"B%d","coupon_freq":2,"day_count":"30/360","coupon_rate":0.04,"maturity":"%d-03-24","meta":{"sector":%q}}`, i, 2027+i%10, sector))
		prices = append(prices, fmt.Sprintf(`{"instrument":"B%d","price":100}`, i))
		holdings = append(holdings, fmt.Sprintf(`{"instrument":"B%d","face":%d}`, i, -1000*i))
	}
	d.send("instrument", "["+strings.Join(terms, ",")+"]")
	d.send("price", "["+strings.Join(prices, ",")+"]")
	d.send("portfolio", `{"id":"large","holdings":[`+strings.Join(holdings, ",")+"]}")
	tab.shows("#matches", "20,000 positions")
	tab.rows("holdings", "B1", "B2", "B3")
	tab.shows(`#holdings tfoot [data-column="Value"]`, figure(-1000.0*count*(count+1)/2, 0))
	tab.gives(cutShort, "")

	// The second click turns the order round, even when it comes before the first has been drawn.
	tab.value(`[1, 2].forEach(() => $('#holdings [data-sort="Face"]').click())`)
	tab.rows("holdings", "B20000", "B19999")
	tab.focus("#holdings")
	tab.press(kb.End)
	tab.shows(cell("holdings", "B1", "Face"), "−1,000")
	tab.awaits(`document.querySelectorAll("#holdings tr").length`, `^[1-5]\d$`)

	// A new price leaves the scroll, the order and the focus as they were.
	const atTheEnd = `$("#holdings").scrollHeight - $("#holdings").clientHeight - $("#holdings").scrollTop < 1`
	tab.gives(atTheEnd, "true")
	tab.focus(cell("holdings", "B2", "Bond") + " a")
	d.send("price", `{"instrument":"B2","price":95}`)
	tab.shows(cell("holdings", "B2", "Value"), "−1,900")
	tab.gives(atTheEnd+` && document.activeElement.textContent`, "B2")

	tab.enter("#filter", "sector:=1+1*")
	tab.shows("#matches", "20 of 20,000 positions")
	tab.rows("holdings", "B20000", "B19000")
	folder := t.TempDir()
	_, err := chromedp.CallBrowser(tab.ctx, protocol.SetDownloadBehavior, protocol.SetDownloadBehaviorParams{
		Behavior: protocol.SetDownloadBehaviorBehaviorAllow, DownloadPath: folder, BrowserContextID: chromedp.FromContext(tab.ctx).BrowserContextID,
	})
	must(t, err)
	tab.click("#export")
	var records [][]string
	eventually(t, func() string {
		saved, _ := filepath.Glob(filepath.Join(folder, "large-2026-03-24-*.csv"))
		if len(saved) == 0 {
			return "no file has been saved"
		}
		text, _ := os.ReadFile(saved[0])
		records, err = csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if len(records) != 21 {
			return fmt.Sprintf("the file has %d rows, %v", len(records), err)
		}
		return ""
	})
	for i, record := range records[1:] {
		n := count - 1000*i
		for column, want := range map[string]string{"instrument": "B" + strconv.Itoa(n), "face": strconv.Itoa(-1000 * n), "meta.sector": "'" + formula} {
			if got := record[slices.Index(records[0], column)]; got != want {
				t.Errorf("row %d has the %s %q, want %q", i+1, column, got, want)
			}
		}
	}
}
