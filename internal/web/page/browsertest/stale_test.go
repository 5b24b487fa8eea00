package browsertest

import (
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

func TestTheStaleNoticeComesAndGoesWithTheProcessor(t *testing.T) {
	d := newDesk(t)
	_, killProcessor := d.run()
	d.publish(book)
	page, _ := d.start("serve", anyPort)
	tab := openTab(t, page)
	d.send("price", `{"instrument":"LONG","price":101}`)
	tab.shows(cell("portfolios", "short", "Value"), "−4,040,000")
	tab.shows("#standing b", "PINNED")
	top := tab.value(`$("main").offsetTop`)

	killProcessor()
	d.send("price", `{"instrument":"LONG","price":102}`)
	tab.says("#standing", `^STALEFigures are ([3-9]|\d\d) s old: no processor is sending heartbeats`)
	tab.awaits("document.title", "^STALE")
	tab.shows(cell("portfolios", "short", "Value"), "−4,040,000")
	tab.gives(`$("main").offsetTop`, top)

	// A processor cannot be made to lag at will, so this is the heartbeat of one that does.
	lagging := messages.JSON.AppendOutput(nil, &messages.Heartbeat{Processor: "slow", Shards: 1, Role: messages.RolePrimary, Ready: true, LagSeconds: 9})
	eventually(t, func() string {
		must(t, d.nc.Publish("keyrate.status.0", lagging))
		if text := tab.value(textOf("#standing")); !strings.HasPrefix(text, "STALE") || !strings.Contains(text, "lagging") {
			return "the notice is " + text
		}
		return ""
	})

	d.run()
	tab.shows("#standing b", "PINNED")
	tab.shows(cell("portfolios", "short", "Value"), "−4,080,000")
}

func TestThePageOutlivesItsServer(t *testing.T) {
	d := newDesk(t)
	d.run()
	d.publish(book)
	page, killServer := d.start("serve", anyPort)
	tab := openTab(t, page+"#/portfolio/short")
	tab.enter("#filter", "long")
	tab.shows(cell("holdings", "LONG", "Face"), "−4,000,000")

	tab.requestsMayFail.Store(true)
	killServer()
	tab.says("#standing", `^STALEFigures are \d+ s old: the connection to the server is lost`)
	tab.shows(cell("holdings", "LONG", "Face"), "−4,000,000")
	d.send("price", `{"instrument":"LONG","price":102}`)

	d.start("serve", hostOf(page))
	tab.shows("#standing b", "PINNED")
	tab.shows(cell("holdings", "LONG", "Value"), "−4,080,000")
	tab.gives(`document.activeElement.value`, "long")
}

func hostOf(page string) string { return strings.TrimSuffix(strings.TrimPrefix(page, "http://"), "/") }

// line passes bytes on, and holds them back while it is stalled.
type line struct {
	io.Writer
	stalled *atomic.Bool
}

func (l line) Write(data []byte) (int, error) {
	for l.stalled.Load() {
		time.Sleep(10 * time.Millisecond)
	}
	return l.Writer.Write(data)
}

func TestASilentLineIsStale(t *testing.T) {
	d := newDesk(t)
	page, _ := d.run()
	d.publish(book)
	front, err := net.Listen("tcp", anyPort)
	must(t, err)
	defer front.Close()
	var stalled atomic.Bool
	defer stalled.Store(false)
	go func() {
		for near, err := front.Accept(); err == nil; near, err = front.Accept() {
			if far, err := net.Dial("tcp", hostOf(page)); err == nil {
				go func() { _, _ = io.Copy(far, near); far.Close() }()
				go func() { _, _ = io.Copy(line{near, &stalled}, far); near.Close() }()
			}
		}
	}()
	tab := openTab(t, "http://"+front.Addr().String())
	tab.requestsMayFail.Store(true)
	tab.shows(cell("portfolios", "short", "Ccy"), "USD")
	tab.shows("#standing b", "PINNED")

	stalled.Store(true)
	d.send("price", `{"instrument":"LONG","price":102}`)
	tab.says("#standing", `^STALEFigures are ([3-9]|\d\d) s old`)
	stalled.Store(false)
	tab.shows("#standing b", "PINNED")
	tab.shows(cell("portfolios", "short", "Value"), "−4,080,000")
}
