package browsertest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/messages"
)

const patience = 45 * time.Second

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits until a check has no complaint.
func eventually(t *testing.T, check func() (complaint string)) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(30 * time.Millisecond) {
		complaint := check()
		if complaint == "" {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(complaint)
		}
	}
}

// desk is a broker, and the keyrate processes that a test runs against it.
type desk struct {
	t   *testing.T
	url string
	nc  *nats.Conn
	js  jetstream.JetStream
}

func newDesk(t *testing.T) *desk {
	needBrowser(t)
	t.Parallel()
	server, err := broker.Start(broker.Options{Dir: t.TempDir(), Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(server.Close)
	d := &desk{t: t, url: server.URL()}
	d.nc, err = server.Connect()
	must(t, err)
	t.Cleanup(d.nc.Close)
	d.js, err = jetstream.New(d.nc)
	must(t, err)
	return d
}

func (d *desk) command(args ...string) *exec.Cmd {
	cmd := exec.Command(binary, append(args, "--nats", d.url)...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "KEYRATE_") })
	return cmd
}

// start runs `run` or `serve`, and returns the address of its page and a way to kill it.
func (d *desk) start(name, address string, args ...string) (page string, kill func()) {
	d.t.Helper()
	log, err := os.Create(filepath.Join(d.t.TempDir(), "log"))
	must(d.t, err)
	defer log.Close()
	cmd := d.command(append([]string{name, "--http", address}, args...)...)
	cmd.Stderr = log
	must(d.t, cmd.Start())
	kill = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	d.t.Cleanup(kill)
	eventually(d.t, func() string {
		text, _ := os.ReadFile(log.Name())
		match := regexp.MustCompile(`http=(\S+) `).FindSubmatch(text)
		if match == nil {
			return "the server has not started: " + string(text)
		}
		page = string(match[1]) + "/"
		return ""
	})
	return page, kill
}

const anyPort = "127.0.0.1:0"

// run starts a processor, and waits until it takes events.
func (d *desk) run(args ...string) (page string, kill func()) {
	d.t.Helper()
	page, kill = d.start("run", anyPort, append(args, "--encoding=json")...)
	eventually(d.t, func() string {
		if _, err := d.js.Stream(d.t.Context(), "KEYRATE_RISK"); err != nil {
			return err.Error()
		}
		return ""
	})
	return page, kill
}

// cli runs a command to its end, and returns what it printed.
func (d *desk) cli(input string, args ...string) []byte {
	d.t.Helper()
	cmd := d.command(args...)
	var complaints bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaints
	out, err := cmd.Output()
	if err != nil {
		d.t.Fatalf("keyrate %q: %v\n%s", args, err, &complaints)
	}
	return out
}

func (d *desk) publish(lines string) { d.t.Helper(); d.cli(lines, "publish", "-") }

// send puts one message in the log, and returns its sequence number.
func (d *desk) send(kind, event string) uint64 {
	d.t.Helper()
	ack, err := d.js.Publish(d.t.Context(), "keyrate.in."+kind, []byte(event))
	must(d.t, err)
	return ack.Sequence
}

// published waits for a message of the portfolio "rates" that reflects a step.
func (d *desk) published(seq uint64) (p messages.PortfolioRisk) {
	d.t.Helper()
	stream, err := d.js.Stream(d.t.Context(), "KEYRATE_RISK")
	must(d.t, err)
	eventually(d.t, func() string {
		if msg, err := stream.GetLastMsgForSubject(d.t.Context(), messages.Subjects{}.Portfolio("rates")); err == nil {
			must(d.t, json.Unmarshal(msg.Data, &p))
		}
		if p.Seq < seq {
			return fmt.Sprintf("risk has been published up to seq %d, not %d", p.Seq, seq)
		}
		return ""
	})
	return p
}

func decode[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	must(t, json.Unmarshal(text, &value))
	return value
}

// figure writes a number as the page should.
func figure[N ~float64](n N, places int) string {
	return strings.Replace(message.NewPrinter(language.English).Sprintf(fmt.Sprintf("%%.%df", places), float64(n)), "-", "−", 1)
}

func gain(n messages.Number) string {
	if math.Round(float64(n)) > 0 {
		return "+" + figure(n, 0)
	}
	return figure(n, 0)
}

// book has two portfolios, a previous close and a limit that is not yet breached.
const book = `{"kind":"clock","date":"2026-03-23"}
{"kind":"settings","group_by":["sector"]}
{"kind":"curve","id":"USD","nodes":[{"tenor":"1Y","zero":0.04},{"tenor":"30Y","zero":0.04}]}
{"kind":"instrument","id":"SHORT","coupon_freq":2,"day_count":"30/360","coupon_rate":0.04,"maturity":"2028-03-24","meta":{"sector":"Banks"}}
{"kind":"instrument","id":"LONG","coupon_freq":2,"day_count":"30/360","coupon_rate":0.05,"maturity":"2036-03-24","meta":{"sector":"Energy"}}
{"kind":"price","instrument":"SHORT","price":100}
{"kind":"price","instrument":"LONG","price":104}
{"kind":"portfolio","id":"rates","holdings":[{"instrument":"SHORT","face":20000000},{"instrument":"LONG","face":10000000}]}
{"kind":"portfolio","id":"short","holdings":[{"instrument":"LONG","face":-4000000}]}
{"kind":"limit","id":"cap","portfolio":"rates","measure":"dv01","max":15000}
{"kind":"clock","date":"2026-03-24"}
{"kind":"curve","id":"USD","nodes":[{"tenor":"1Y","zero":0.0405},{"tenor":"30Y","zero":0.0405}]}
`

// openDesk has a processor with the book, and a tab open at a view.
func openDesk(t *testing.T, view string) (*desk, *tab) {
	d := newDesk(t)
	page, _ := d.run()
	d.publish(book)
	tab := openTab(t, page+view)
	tab.shows("#standing b", "PINNED")
	return d, tab
}
