package state

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/messages"
)

// burstyDesk writes the log of a credit desk whose curve moves many times between two reads.
type burstyDesk struct {
	*rand.Rand
	now    time.Time
	zeros  []float64
	prices []float64
	timed  bool
}

func (d *burstyDesk) event(kind messages.Kind, format string, args ...any) timedEvent {
	d.now = d.now.Add(time.Duration(d.IntN(120)) * time.Millisecond)
	text := fmt.Sprintf(format, args...)
	if d.timed && (kind == messages.KindPrice || kind == messages.KindCurve) && d.IntN(20) != 0 {
		text = fmt.Sprintf(`{"time":%q,%s`, d.now.Add(-time.Duration(d.IntN(60))*time.Millisecond).Format(time.RFC3339Nano), text[1:])
	}
	item := messages.Decode(kind, []byte(text)).Items[0]
	if item.Invalid != nil {
		panic(fmt.Sprint(text, item.Invalid))
	}
	return timedEvent{d.now, item.Event}
}

func (d *burstyDesk) terms(i int) timedEvent {
	year, coupon := 2026+d.IntN(28), 0.03+0.00125*float64(d.IntN(30))
	fixed := fmt.Sprintf(`"convention":"US corp","coupon_rate":%v,"maturity":"%d-09-15"`, coupon, year)
	floating := fmt.Sprintf(`"convention":"US corp","type":"floater","coupon_freq":4,"quoted_margin":0.009,"current_rate":0.05,"maturity":"%d-09-15"`, 2026+d.IntN(6))
	call := func(from string) string {
		return fmt.Sprintf(`%s,"notice_days":%d,"calls":[{"date":%q,"until":"%d-09-14","price":100}]`, fixed, pick(d.Rand, 0, 30), from, year)
	}
	terms := pick(d.Rand, fixed, fixed, call(fmt.Sprint(year, "-06-15")), call(fmt.Sprint(year, "-03-15")), call(fmt.Sprint(max(year-5, 2025), "-09-15")),
		call("2025-03-15"), floating, fixed+`,"mark":"price"`, call(fmt.Sprint(year, "-03-15"))+`,"mark":"price"`)
	if d.IntN(12) == 0 {
		terms = pick(d.Rand, floating+`,"coupon_floor":0.045`, floating+`,"calls":[{"date":"2026-03-15","price":100}]`, fixed+`,"puts":[{"date":"2026-03-15","price":99}]`,
			`"type":"mbs","coupon_rate":0.055,"maturity":"2053-06-01"`)
	}
	return d.event(messages.KindInstrument, `{"id":"B%d",%s,"meta":{"sector":%q}}`, i, terms, pick(d.Rand, "oil", "gas"))
}

func (d *burstyDesk) curve() timedEvent {
	size, nodes := pick(d.Rand, 0.1, 0.1, 0.1, 0.5, 0.5, 2), []string{}
	if d.IntN(60) == 0 {
		size = pick(d.Rand, 12.0, 90)
	}
	parallel := d.NormFloat64()
	for i, tenor := range []string{"6M", "2Y", "5Y", "10Y", "30Y"} {
		d.zeros[i] += size * basisPoint * (parallel + d.NormFloat64()/2)
		nodes = append(nodes, fmt.Sprintf(`{"tenor":%q,"zero":%v}`, tenor, d.zeros[i]))
	}
	return d.event(messages.KindCurve, `{"id":"USD","nodes":[%s]}`, strings.Join(nodes, ","))
}

func (d *burstyDesk) tick(i int) timedEvent {
	d.prices[i] *= 1 + pick(d.Rand, 0.0005, 0.0005, 0.002, 0.007)*d.NormFloat64()
	if d.IntN(40) == 0 {
		return d.event(messages.KindPrice, `{"instrument":"B%d",%s}`, i, pick(d.Rand, `"price":130`, `"price":60`, `"yield":0.05`, `"oas":0.01`, `"price":99,"settlement":"2025-09-12"`))
	}
	return d.event(messages.KindPrice, `{"instrument":"B%d","price":%v}`, i, d.prices[i])
}

// limit puts a bound a little way from where a measure stands, so that the curve will soon cross it.
func (d *burstyDesk) limit(book *Book) timedEvent {
	id := pick(d.Rand, "P0", "P1", "P2", "firm")
	terms := fmt.Sprintf(`"id":"L%d","portfolio":%q,"measure":%s`, d.IntN(3), id, pick(d.Rand, `"dv01"`, `"dv01"`, `"dv01"`, `"cs01"`, `"mv"`, `"gross_mv"`, `"duration_effective"`,
		`"duration_modified"`, `"kr01","key":"10Y"`, `"ytw"`, `"dv01","group":{"sector":"oil"}`, `"weight","group":{"sector":"oil"}`, `"dv01","active":true`))
	trial := book.Extract(id).Book(Options{})
	apply(trial, d.event(messages.KindLimit, `{%s,"max":0}`, strings.Replace(terms, `"id":"L`, `"id":"trial`, 1)))
	level := 1.0
	for _, use := range trial.Limits() {
		if strings.HasPrefix(use.Limit, "trial") && !use.Value.IsNull() {
			level = float64(use.Value)
		}
	}
	room := math.Abs(level) * pick(d.Rand, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
	return d.event(messages.KindLimit, `{%s,"min":%v,"max":%v}`, terms, level-room, level+room)
}

func (d *burstyDesk) opening() []timedEvent {
	log := []timedEvent{d.event(messages.KindClock, `{"date":"2025-09-02"}`), d.curve(), d.event(messages.KindPortfolio, `{"id":"firm"}`),
		d.event(messages.KindPortfolio, `{"id":"P0","parent":"firm","benchmark":"P2"}`)}
	for i := range d.prices {
		d.prices[i] = 94 + 8*d.Float64()
		log = append(log, d.terms(i), d.tick(i), d.event(messages.KindPosition, `{"portfolio":"P%d","instrument":"B%d","face":%d}`, i%3, i, 1000*(d.IntN(900)-100)))
	}
	return log
}

func (d *burstyDesk) next(eager *Book, withLimits bool) timedEvent {
	i := d.IntN(len(d.prices))
	switch n := d.IntN(400); {
	case n < 200:
		return d.curve()
	case n < 370:
		return d.tick(i)
	case n < 385:
		return d.event(messages.KindTrade, `{"id":"T%d","portfolio":"P%d","instrument":"B%d","face":%d%s}`, d.IntN(20), d.IntN(3), i, 1000*(d.IntN(60)-30), pick(d.Rand, "", `,"price":98`))
	case n < 393 && withLimits:
		return d.limit(eager)
	case n < 395:
		return d.terms(i)
	case n < 397:
		return d.event(messages.KindClock, `{"date":%q}`, eager.Date()+1)
	case n < 398:
		return d.event(messages.KindPortfolio, `{"id":"P1","parent":%q}`, pick(d.Rand, "firm", ""))
	case n < 399:
		return d.event(messages.KindCurve, `{"id":"USD","type":"bonds","instruments":["B%d"]}`, i)
	}
	return d.event(messages.KindSettings, "%s", pick(d.Rand, `{"group_by":["sector"]}`, `{"stale_price_after":"3s"}`, `{"rate_vol":0.004}`, `{"price_jump":0.004}`))
}

func TestNothingDependsOnWhenTheBookIsRead(t *testing.T) {
	t.Parallel()
	var saved, breaches uint64
	for seed := range uint64(12) {
		if testing.Short() && seed%3 != 0 {
			continue
		}
		r := rand.New(rand.NewPCG(seed, 19))
		d := &burstyDesk{Rand: r, now: standardOpen, zeros: []float64{0.04, 0.037, 0.038, 0.043, 0.05}, prices: make([]float64, 15), timed: seed%2 == 0}
		options := Options{Instruments: true, Closes: true}
		eager, unread, read := New(options), New(options), New(options)
		shard := New(Options{Closes: true, Reports: func(id string) bool { return id == "P0" }})
		eager.deferred.never = true
		published, publishedByShard := figures{}, figures{}
		for n, log := 0, d.opening(); n < 500; n++ {
			if n == len(log) {
				log = append(log, d.next(eager, seed%4 != 0))
			}
			at, said := fmt.Sprintf("seed %d, seq %d, ", seed, n+1), apply(eager, log[n])
			for name, other := range map[string]*Book{"unread": unread, "read": read, "shard": shard} {
				if got := apply(other, log[n]); !reflect.DeepEqual(got, said) {
					t.Fatalf("%s%s says\n%v\nwant\n%v", at, name, got, said)
				}
			}
			breaches += uint64(strings.Count(fmt.Sprint(said), "limit_breached"))
			switch r.IntN(40) {
			case 0:
				wantSame(t, at+"published", published.add(read.Changes()), figuresOf(eager))
			case 1:
				restored, err := Restore(encoded(t, read.Snapshot()), options)
				read = restored
				if err != nil {
					t.Fatal(err)
				}
			case 2:
				wantSame(t, at+"a copy", figuresOf(read.Extract("firm").Book(Options{})), figuresOf(eager.Extract("firm").Book(Options{})))
			case 3, 4:
				want, _ := eager.Portfolio("P0")
				wantSame(t, at+"the shard", publishedByShard.add(shard.Changes()), figures{}.add(Changes{Portfolios: []messages.PortfolioRisk{want}[:min(n/3, 1)]}))
				got, _ := shard.Extract("P0").Book(Options{}).Attribution("P0")
				attribution, _ := eager.Attribution("P0")
				wantSame(t, at+"the shard's P&L", inOrder([]messages.Attribution{got}), inOrder([]messages.Attribution{attribution}))
			}
		}
		saved += eager.Counts().Reprices - min(eager.Counts().Reprices, 2*unread.Counts().Reprices)
		at := fmt.Sprint("seed ", seed, ", at the end")
		wantSame(t, at, figuresOf(unread), figuresOf(eager))
		wantSame(t, at, inOrder(unread.Closes()), inOrder(eager.Closes()))
		wantSame(t, at, inOrder(unread.AllAttributions()), inOrder(eager.AllAttributions()))
	}
	if saved == 0 || breaches < 10 {
		t.Errorf("the logs show little: no book saved half of its work, or only %d limits were crossed", breaches)
	}
}

func TestPuttingWorkOffChangesNothingOnARandomDesk(t *testing.T) {
	for _, seed := range seeds(9) {
		eager, unread := New(Options{Closes: true}), New(Options{Closes: true})
		eager.deferred.never = true
		for _, e := range randomDesk(seed+100, 12, 500) {
			if got, want := apply(unread, e), apply(eager, e); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, seq %d: said\n%v\nwant\n%v", seed, eager.seq, got, want)
			}
		}
		wantSame(t, fmt.Sprint("seed ", seed), figuresOf(unread), figuresOf(eager))
		wantSame(t, fmt.Sprint("seed ", seed), inOrder(unread.Closes()), inOrder(eager.Closes()))
	}
}

func TestALeewayBoundsWhatRepricingChanges(t *testing.T) {
	checked := 0
	for seed := range uint64(12) {
		d := &burstyDesk{Rand: rand.New(rand.NewPCG(seed, 20)), now: standardOpen, zeros: []float64{0.04, 0.037, 0.038, 0.043, 0.05}, prices: make([]float64, 30)}
		book := New(Options{})
		for _, e := range append(d.opening(), d.curve()) {
			apply(book, e)
		}
		for range 10 {
			book.catchUpAll()
			from, before := book.curves["USD"].plain, map[*instrument]instrument{}
			for _, in := range book.instruments {
				before[in] = *in
			}
			apply(book, d.curve())
			book.catchUpAll()
			distance := book.curves["USD"].plain.Distance(from)
			for in, was := range before {
				var bounds product.Bounds
				if distance > maxDistance || !book.mayLag(&was, &bounds) {
					continue
				}
				for slot := range measure.KR01Slot + len(book.settings.keyNames) {
					change, bound := in.unit.Contribution(slot)-was.unit.Contribution(slot), book.leewayOf(&was, &bounds, slot).at(distance)
					checked++
					if !(math.Abs(change) <= bound) {
						t.Fatalf("seed %d: slot %d of %+v changes by %g, over its leeway of %g", seed, slot, in.terms.Terms, change, bound)
					}
				}
			}
		}
	}
	if checked < 10_000 {
		t.Errorf("only %d figures were checked", checked)
	}
}

func TestABurstOfCurvesCostsOneRepricing(t *testing.T) {
	const bonds = 50
	book := standardBook(1, bonds)
	risk, _ := book.Portfolio("P")
	book.Apply(stepOf(&messages.Limit{ID: "cap", Portfolio: "P", Measure: "dv01", Max: new(1.1 * float64(risk.DV01))}))
	before := book.Counts().Reprices
	for move := range 100 {
		book.Apply(stepOf(standardCurve(move + 1)))
	}
	if changed := book.Changes().Portfolios; len(changed) != 1 || book.Counts().Reprices-before != bonds {
		t.Errorf("%d portfolios changed, after %d repricings of %d bonds", len(changed), book.Counts().Reprices-before, bonds)
	}
}

func TestAnInstrumentFitsItsSizeClass(t *testing.T) {
	if size := unsafe.Sizeof(instrument{}); size > 704-8 { // the allocator puts a header before it
		t.Errorf("an instrument takes %d bytes", size)
	}
}
