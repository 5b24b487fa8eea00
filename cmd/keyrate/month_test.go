package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/messages"
)

var months = flag.Int("months", 3, "how many seeds TestADesksMonth runs")

// A desk works a month through the binary and real files, with its ordinary mistakes. After every file the positions and
// labels are the ledger's, a file that comes again changes nothing, and the days' P&L adds up to the ledger's gain.
func TestADesksMonth(t *testing.T) {
	t.Parallel()
	seeds, days := *months, 21
	if testing.Short() {
		seeds, days = 1, 6
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := openMonth(t, uint64(seed))
			for day := range days {
				m.workADay(day == days-1)
			}
		})
	}
}

var monthPortfolios = []string{"rates", "credit"}

type month struct {
	ledger
	t         *testing.T
	r         *rand.Rand
	dir       string
	versioned bool // its blotters number the amendments

	server processor
	nc     *nats.Conn

	today, yesterday time.Time
	closed           map[string]ledgerBond // as they truly were at yesterday's close
	misquoted        *ledgerBond           // in yesterday's closing prices, until that is corrected
	files            []sentFile
	diary            []string
}

type sentFile struct {
	args       []string
	marksOfDay time.Time // the day whose latest prices or curve it has; zero if it has none
}

func openMonth(t *testing.T, seed uint64) *month {
	r := rand.New(rand.NewPCG(seed, 14))
	m := &month{t: t, r: r, dir: t.TempDir(), versioned: r.IntN(2) == 0, today: nextWeekday(time.Date(2025, time.Month(1+r.IntN(12)), 1+r.IntN(28), 0, 0, 0, 0, time.UTC))}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(strings.Join(m.diary[max(0, len(m.diary)-40):], "\n"))
		}
	})
	for i := range 4 {
		// About half pay a coupon during the month.
		maturity := time.Date(2030+r.IntN(10), m.today.Month()+time.Month(r.IntN(3)), 1+r.IntN(27), 0, 0, 0, 0, time.UTC)
		b := &ledgerBond{id: fmt.Sprint("BOND", i), sector: "banks", coupon: 3 + float64(r.IntN(24))/8, maturity: maturity, callable: i == 0, price: float64(95 + r.IntN(8))}
		m.bonds = append(m.bonds, b)
		for _, portfolio := range monthPortfolios {
			face := float64(1+r.IntN(9)) * 1e6
			m.opening = append(m.opening, &ledgerTrade{ledgerHolding: ledgerHolding{portfolio, b.id}, date: m.today, face: face, known: face, price: b.price})
		}
	}
	m.start()
	m.sendUnchecked(m.write("terms.jsonl", m.termsFile(m.today)))
	m.sendUnchecked(m.write("limits.jsonl", `{"kind":"limit","id":"banks","portfolio":"credit","measure":"dv01","group":{"sector":"banks"},"max":8000}
{"kind":"limit","id":"size","portfolio":"rates","measure":"gross_mv","max":25e6}`))
	m.sendUnchecked(m.write("curve.csv", m.curves(m.today)))
	m.noteClose()
	m.sendUnchecked(m.write("holdings.csv", m.holdingsSheet(m.today, m.closed)))
	return m
}

func (m *month) start() {
	m.server = startProcessor(m.t, "--data", filepath.Join(m.dir, "data"), "--snapshot-every=300ms", "--conflate=0").ready()
	var err error
	m.nc, err = nats.Connect(m.server.url(), nats.NoReconnect())
	must(m.t, err)
	m.t.Cleanup(m.nc.Close)
}

func (m *month) workADay(last bool) {
	m.yesterday, m.today = m.today, nextWeekday(m.today)
	if m.r.IntN(15) == 0 { // a slip of the year
		m.setDate(m.today.AddDate(1, 0, 0))
	}
	m.setDate(m.today)
	chores := []struct {
		percent int
		do      func()
	}{
		{70, m.sendHoldings}, {80, m.trade}, {40, m.trade}, {40, m.amend}, {20, m.amend}, {50, m.sendBlotter}, {30, m.sendBlotter},
		{60, m.sendCurve}, {10, m.sendOldCurves}, {30, m.tick}, {15, m.relabel}, {100, m.correctClose},
		{80, m.sendAgain}, {40, m.sendAgain}, {7, m.goBackAndReturn}, {7, m.restart},
	}
	m.r.Shuffle(len(chores), func(i, j int) { chores[i], chores[j] = chores[j], chores[i] })
	for _, chore := range chores {
		if m.r.IntN(100) < chore.percent {
			chore.do()
		}
	}
	if last {
		m.sendBlotter()
	}
	m.sendClosingPrices(!last && m.r.IntN(6) == 0)
	if m.misquoted == nil && m.isAllSent() {
		m.checkPnL()
	}
}

func (m *month) setDate(day time.Time) {
	m.publish(m.write("clock.jsonl", fmt.Sprintf(`{"kind":"clock","date":%q}`, iso(day))))
}

func (m *month) goBackAndReturn() {
	m.changesNothing(false, func() {
		m.setDate(m.today.AddDate(0, 0, -1-m.r.IntN(5)))
		m.setDate(m.today)
	})
}

func (m *month) restart() {
	m.changesNothing(true, func() {
		m.diary = append(m.diary, "restart")
		if m.r.IntN(2) == 0 {
			m.server.stopsOn(syscall.SIGTERM)
		} else {
			must(m.t, m.server.Process.Kill())
			_ = m.server.Wait()
		}
		m.start()
	})
}

func (m *month) anyBond() *ledgerBond { return m.bonds[m.r.IntN(len(m.bonds))] }

func (m *month) near(price float64) float64 { return math.Round((price+m.r.NormFloat64()/5)*1e4) / 1e4 }

func (m *month) anyFace() float64 { return float64((1+m.r.IntN(3000))*(1-2*m.r.IntN(2))) * 1000 }

func (m *month) trade() {
	for range 1 + m.r.IntN(3) {
		b, portfolio := m.anyBond(), monthPortfolios[m.r.IntN(2)]
		m.trades = append(m.trades, &ledgerTrade{
			id: fmt.Sprint("T", len(m.trades)), ledgerHolding: ledgerHolding{portfolio, b.id}, date: m.today, face: m.anyFace(), price: m.near(b.price), version: 1,
		})
	}
}

// amend changes the face or the price of a recent trade, or cancels it.
func (m *month) amend() {
	if len(m.trades) == 0 {
		return
	}
	t := m.trades[len(m.trades)-1-m.r.IntN(min(len(m.trades), 10))]
	switch n := m.r.IntN(3); {
	case t.face == 0, t.shown > t.sent: // the book could not tell a form that it never saw from a trade that is still missing
		return
	case n == 0:
		t.face = 0
	case n == 1:
		t.face = m.anyFace()
	default:
		t.price += 0.0625
	}
	t.version++
}

func (m *month) sendBlotter() {
	if !m.isAllSent() {
		m.send(m.write("blotter.csv", m.blotter(m.r.IntN(3) == 0, m.versioned)))
	}
}

func (m *month) sendHoldings() {
	m.send(m.write("holdings.csv", m.holdingsSheet(m.yesterday, m.closed)))
}

func (m *month) curves(days ...time.Time) string {
	sheet := "Date,6 Mo,2 Yr,10 Yr,30 Yr\n"
	for _, day := range days {
		level := 4 + m.r.Float64()/5 + float64(m.today.Year()-day.Year())
		sheet += fmt.Sprintf("%s,%.2f,%.2f,%.2f,%.2f\n", iso(day), level, level+0.1, level+0.3, level+0.5)
	}
	return sheet
}

func (m *month) sendCurve() {
	m.send(m.write("curve.csv", m.curves(m.today)))
	m.files[len(m.files)-1].marksOfDay = m.today
}

func (m *month) sendOldCurves() {
	lastYear := m.today.AddDate(-1, 0, 0)
	m.changesNothing(true, func() {
		m.send(m.write("old-curves.csv", m.curves(lastYear, lastYear.AddDate(0, 0, 1), lastYear.AddDate(0, 0, 2))))
	})
}

// tick stands for the live feed, whose messages are no file to send again.
func (m *month) tick() {
	b := m.anyBond()
	b.price = m.near(b.price)
	m.publish(m.write("tick.jsonl", fmt.Sprintf(`{"kind":"price","instrument":%q,"price":%g}`, b.id, b.price)))
}

func (m *month) relabel() {
	m.anyBond().sector = []string{"banks", "energy", "utilities"}[m.r.IntN(3)]
	sheet := "As Of,ID,Coupon (%),Maturity,Sector\n"
	for _, b := range m.bonds {
		sheet += iso(m.today) + "," + b.columns() + "\n"
	}
	m.send(m.write("reference.csv", sheet))
}

func (m *month) sendClosingPrices(withASlip bool) {
	if withASlip {
		m.misquoted = m.anyBond()
	}
	sheet := "Date,ID,Price\n"
	for _, b := range m.bonds {
		b.price = m.near(b.price)
		quoted := b.price
		if b == m.misquoted {
			quoted -= 9
		}
		sheet += fmt.Sprintf("%s,%s,%.4f\n", iso(m.today), b.id, quoted)
	}
	m.send(m.write("prices.csv", sheet))
	m.noteClose()
}

func (m *month) noteClose() {
	m.closed = map[string]ledgerBond{}
	for _, b := range m.bonds {
		m.closed[b.id] = *b
	}
}

func (m *month) correctClose() {
	if b := m.misquoted; b != nil {
		m.misquoted = nil
		m.send(m.write("correction.csv", fmt.Sprintf("Date,ID,Price\n%s,%s,%.4f\n", iso(m.yesterday), b.id, m.closed[b.id].price)), "--set", "close=true")
	}
}

func (m *month) sendAgain() {
	f := m.files[len(m.files)-1-m.r.IntN(1+m.r.IntN(len(m.files)))] // mostly a recent one
	m.changesNothing(!f.marksOfDay.Equal(m.today), func() { m.publish(f.args...) })
}

func (m *month) write(name, text string) string {
	path := filepath.Join(m.dir, fmt.Sprint(len(m.diary), "-", name))
	must(m.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (m *month) sendUnchecked(args ...string) {
	m.files = append(m.files, sentFile{args: args})
	m.publish(args...)
}

// send publishes a file that may come again, and checks the book against the ledger.
func (m *month) send(args ...string) {
	m.sendUnchecked(args...)
	got := m.look()
	if want := m.faces(func(t *ledgerTrade) float64 { return t.known }); !maps.Equal(got.faces, want) {
		m.t.Fatalf("the positions are %v, and the ledger's %v", got.faces, want)
	}
	for id, labels := range got.labels {
		if want := map[string]string{"sector": m.bond(id).sector, "issuer": "of " + id}; !maps.Equal(labels, want) {
			m.t.Fatalf("%s has the labels %v, want %v", id, labels, want)
		}
	}
	if got.date != iso(m.today) || askMonth[messages.InstrumentRisk](m, "instrument", `{"id":"BOND0"}`).YTW == nil {
		m.t.Fatalf("the date is %s on %s, or the callable has lost its calls", got.date, iso(m.today))
	}
}

// publish returns once the processor has applied a file.
func (m *month) publish(args ...string) {
	m.diary = append(m.diary, fmt.Sprintf("on %s, %s\n%s", iso(m.today), args, readFile(m.t, args[0])))
	p := keyrate(m.t, append([]string{"publish", "--nats", m.server.url()}, args...)...)
	p.quiet = true
	seq, err := strconv.ParseUint(p.exits(0).prints(`up to seq (\d+)`), 10, 64)
	must(m.t, err)
	eventually(m.t, "the file is applied", func() bool { return askMonth[messages.Header](m, "limits", "{}").Seq >= seq })
}

func askMonth[Reply any](m *month, name, request string) (reply Reply) {
	m.t.Helper()
	text, err := client.Query(m.t.Context(), m.nc, messages.Subjects{}, name, []byte(request))
	must(m.t, err)
	must(m.t, json.Unmarshal(text, &reply))
	return reply
}

// monthView is what a file that comes again must leave as it is.
type monthView struct {
	date   string
	faces  map[ledgerHolding]float64
	labels map[string]map[string]string
	limits []string
}

func (m *month) look() monthView {
	v := monthView{faces: map[ledgerHolding]float64{}, labels: map[string]map[string]string{}}
	for _, id := range monthPortfolios {
		p := askMonth[messages.PortfolioRisk](m, "portfolio", fmt.Sprintf(`{"id":%q,"brief":true}`, id))
		v.date = p.Date.String()
		for _, h := range p.Holdings {
			v.faces[ledgerHolding{id, h.Instrument}], v.labels[h.Instrument] = float64(h.Face), h.Meta
		}
		for _, l := range p.Limits {
			v.limits = append(v.limits, fmt.Sprintf("%s %.6g of %g, %v %v", l.Limit, l.Value, l.Max, l.Breached, l.Unmatched))
		}
	}
	return v
}

// changesNothing checks the positions, labels and closes, and unless the marks may move, the limits.
func (m *month) changesNothing(marksStay bool, do func()) {
	before, closes := m.look(), m.closes()
	do()
	after := m.look()
	if !marksStay {
		after.limits = before.limits
	}
	if now := m.closes(); !reflect.DeepEqual(after, before) || !maps.Equal(now, closes) {
		m.t.Fatalf("the book has gone from\n%v\n%v\nto\n%v\n%v", before, closes, after, now)
	}
}

// closes returns the totals of the stored closes, by subject, once all that are due have been published.
func (m *month) closes() map[string]float64 {
	js, err := jetstream.New(m.nc)
	must(m.t, err)
	stream, err := js.Stream(m.t.Context(), "KEYRATE_RISK")
	must(m.t, err)
	last := func(subject string) messages.Output {
		msg, err := stream.GetLastMsgForSubject(m.t.Context(), subject)
		must(m.t, err)
		output, err := messages.DecodeOutput(msg.Data)
		must(m.t, err)
		return output
	}
	// Risk is published in order, so the rollup of a fresh event comes after every close.
	ack, err := js.Publish(m.t.Context(), "keyrate.in.portfolio", []byte(`{"id":"rates"}`))
	must(m.t, err)
	eventually(m.t, "the closes are published", func() bool { return last("keyrate.risk.portfolio.rates").Head().Seq >= ack.Sequence })

	info, err := stream.Info(m.t.Context(), jetstream.WithSubjectFilter("keyrate.risk.close.>"))
	must(m.t, err)
	totals := map[string]float64{}
	for subject := range info.State.Subjects {
		totals[subject] = float64(last(subject).(*messages.Attribution).Amount.Total)
	}
	return totals
}

func (m *month) checkPnL() {
	closes := m.closes()
	for _, id := range monthPortfolios {
		sum := float64(askMonth[messages.Attribution](m, "attribution", fmt.Sprintf(`{"id":%q}`, id)).Amount.Total)
		for subject, total := range closes {
			if strings.HasPrefix(subject, "keyrate.risk.close."+id+".") {
				sum += total
			}
		}
		if want := m.gain(id, m.today); !(math.Abs(sum-want) < 0.01) {
			m.t.Fatalf("on %s the days of %s add up to %.2f, and the ledger has %.2f", iso(m.today), id, sum, want)
		}
	}
}
