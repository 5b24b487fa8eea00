package main

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"
)

// liveDesk is a processor, and the commands that a desk gives it.
type liveDesk struct {
	t   *testing.T
	url string
}

func openLiveDesk(t *testing.T, events string) liveDesk {
	d := liveDesk{t, startProcessor(t).ready().url()}
	d.publish(events)
	return d
}

func (d liveDesk) command(args ...string) *process {
	return keyrate(d.t, args...).with("KEYRATE_NATS=" + d.url)
}

// publish returns once the processor has applied a file, which may be a sheet.
func (d liveDesk) publish(text string, flags ...string) *process {
	d.t.Helper()
	p := d.command(append([]string{"publish", savedAs(d.t, "file", text)}, flags...)...).exits(0)
	seq := p.prints(`up to seq (\d+)`)
	eventually(d.t, "seq "+seq+" is applied", func() bool {
		return fmt.Sprint(decode(d.t, nil, []byte(d.command("limits", "--format=json").exits(0).stdout.String()))["seq"]) == seq
	})
	return p
}

func (d liveDesk) show(id string) output {
	d.t.Helper()
	return decode(d.t, nil, []byte(d.command("show", id, "--format=json").exits(0).stdout.String()))
}

func TestOldFilesLeaveTheDateAndThePnLAlone(t *testing.T) {
	t.Parallel()
	log := strings.Split(readFile(t, deskFile("clock-back.jsonl")), "\n")
	d := openLiveDesk(t, strings.Join(log[:11], "\n")+"\n"+`{"kind":"trade","id":"t1","portfolio":"p","instrument":"T10","face":5e6,"price":96}`)
	const holdings = "As Of,Portfolio,ID,Face,Price\n2026-03-25,p,T10,10000000,97\n"
	for _, sheet := range []string{holdings, "Date,2 Yr,10 Yr,30 Yr,1 Mo\n2025-03-24,2,2.5,3,2\n2025-03-25,2,2.5,3,2\n", holdings} {
		d.publish(sheet).prints("valuation date was not moved .* pinned to 2026-03-26")
		d.show("p").has(t, "holdings.0.face", 15e6, 0)
		d.show("p").has(t, "holdings.0.clean_price", 96, 0)
		daysOf(t, "--nats", d.url)[2].has(t, "amount.total", 1e5*(96-97+dailyCarry), 0.01)
	}

	// The sheet did not have this trade, so it stands against the trade, and the book says by how much they differ.
	d.publish("Trade Date,Trade ID,Portfolio,ID,Side,Face,Price\n2026-03-25,t0,p,T10,Sell,1000000,97\n")
	d.command("watch").start().prints(`trade_in_position.*by 1000000`)
	d.publish(strings.Replace(holdings, "10000000", "9000000", 1))
	d.show("p").has(t, "holdings.0.face", 14e6, 0)
	days := daysOf(t, "--nats", d.url)
	days[2].has(t, "amount.total", 9e4*(96-97+dailyCarry), 0.01)
	closed := retained(t, connect(t, d.url), "KEYRATE_RISK", "keyrate.risk.close.p.2026-03-25")
	closed.has(t, "amount.total", 1e5*(97-99+dailyCarry), 0.01)

	d.publish(holdings, "--pin-date").prints("valuation date is pinned to 2026-03-25")
}

func TestADatedSheetDoesNotPinABookThatFollowsTheStream(t *testing.T) {
	t.Parallel()
	d := openLiveDesk(t, readFile(t, "../../examples/live.jsonl"))
	lastWeek := time.Now().AddDate(0, 0, -7).Format(time.DateOnly)
	d.publish("As Of,Portfolio,ID,Face,Price\n" + lastWeek + ",rates,T-2055,7000000,90\n").prints("was not moved .* follows the stream")
	d.show("rates").has(t, "holdings.0.face", 7e6, 0)
	d.show("rates").has(t, "holdings.0.clean_price", 97+16.5/32, 0)
	d.command("status").exits(0).neverPrinted("PINNED")
}

func TestALongBlotterIsBookedOnce(t *testing.T) {
	t.Parallel()
	blotter := "Trade Date,Trade ID,Portfolio,ID,Side,Face\n"
	for day := range 40 {
		blotter += fmt.Sprintf("%s,t%d,blotter,T,Buy,1000000\n", time.Date(2026, 3, 25+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), day)
	}
	d := openLiveDesk(t, treasuryBook)
	for range 3 {
		d.publish(blotter)
		d.show("blotter").has(t, "holdings.0.face", 40e6, 0)
	}
	d.publish(`{"kind":"trade","id":"t0","portfolio":"blotter","instrument":"T","face":0}
{"kind":"trade","id":"never booked","portfolio":"blotter","instrument":"T","face":0}`)
	d.show("blotter").has(t, "holdings.0.face", 39e6, 0)
	d.command("watch").start().prints(`trade_unknown.*never booked`)
}

func TestASheetMayLeaveOutWhatTheProcessorKnows(t *testing.T) {
	t.Parallel()
	d := openLiveDesk(t, readFile(t, deskFile("callable.jsonl")))
	prices := readFile(t, deskFile("callable-prices.csv"))
	d.publish(prices)
	d.publish("ID,Sector,Price\nHY,Energy,104\n")
	held := d.show("hy")
	held.has(t, "dv01", 1199, 1)
	if sector := held.at("holdings.0.meta.sector"); sector != "Energy" {
		t.Errorf("the sector is %v", sector)
	}
	d.publish(prices, "--replace-terms", "--set", "convention=US corp")
	d.show("hy").has(t, "dv01", 6005, 1)
}

func TestEveryCommandSaysThatTheDateIsPinned(t *testing.T) {
	t.Parallel()
	fiveHoursAgo := time.Now().Add(-330 * time.Minute).Format(time.RFC3339)
	d := openLiveDesk(t, readFile(t, deskFile("fat-trade.jsonl"))+`{"kind":"price","instrument":"T10","price":98,"time":"`+fiveHoursAgo+`"}`)
	const warning = "PINNED: the valuation date is 2026-03-24, which is not today"
	for _, command := range []string{"status", "show p", "show T10", "limits", "whatif p --parallel-bp=1", "hedge p --with=T10", "irr p", "attribution"} {
		if table := d.command(strings.Fields(command)...).exits(0).stdout.String(); !strings.HasPrefix(table, warning) {
			t.Errorf("%s begins %.80q", command, table)
		}
	}
	d.command("watch").start().prints(warning)
	d.command("show", "p").exits(0).prints(`(?s)QUOTE AGE.*T10 .* 5h `)
	d.command("show", "T10").exits(0).prints(`Last quoted 5h ago`)
	d.command("publish", "-").reading(`{"kind":"clock"}`).exits(0).prints("follows the stream")
	d.command("show", "p").exits(0).neverPrinted("PINNED")
}

func TestPublishWaitsForABrokerThatIsStarting(t *testing.T) {
	t.Parallel()
	port, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address := port.Addr().String()
	publish := keyrate(t, "publish", "--nats=nats://"+address, "../../examples/live.jsonl").start()
	firstTry, err := port.Accept()
	must(t, err)
	must(t, port.Close())
	must(t, firstTry.Close())
	startProcessor(t, "--listen="+address)
	publish.exits(0).prints("follows the stream")

	risk := liveDesk{t, "nats://" + address}.show("rates")
	risk.has(t, "unpriced", 0, 0)
	date, err := time.Parse(time.DateOnly, risk["date"].(string))
	must(t, err)
	if ahead := time.Until(date); ahead < -24*time.Hour || ahead > 5*24*time.Hour || date.Weekday()%6 == 0 {
		t.Errorf("the date is %s", date)
	}
}

func TestAnOldRejectedEventDoesNotFailAttributionOnTheLog(t *testing.T) {
	t.Parallel()
	d := openLiveDesk(t, readFile(t, deskFile("fat-price.jsonl")))
	d.command("publish", "-").reading(`{"kind":"price","instrument":"T10","price":-1}`).exits(1)
	d.command("attribution").exits(0).prints(`in the log, .*1.* rejected`)
}
