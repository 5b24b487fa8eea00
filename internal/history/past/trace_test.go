package past

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// day applies events at chosen times to a book that holds one bond.
type day struct {
	*Book
	t       *testing.T
	decoder messages.Decoder
}

var opening = time.Date(2026, 3, 24, 8, 0, 0, 0, time.UTC)

const bond = `{"id":"B","coupon_freq":2,"day_count":"30/360","coupon_rate":0.04,"maturity":"2031-03-24"}`

// At par on a coupon date, the DV01 of a million face is 100 times the annuity.
var perMillion = 100 * (1 - math.Pow(1.02, -10)) / 0.04

func newDay(t *testing.T) *day {
	book := state.New(oneCore)
	d := &day{t: t, Book: &Book{book: book, trace: startTrace(book, true)}}
	d.send(0, "instrument", bond)
	d.send(0, "price", `{"instrument":"B","price":100}`)
	return d
}

func (d *day) send(after time.Duration, kind messages.Kind, event string) {
	step := d.decoder.Decode(kind, []byte(event))
	step.Seq, step.Time = d.book.Seq()+1, opening.Add(after)
	d.apply(step)
}

func (d *day) hold(after time.Duration, millions int) {
	d.send(after, "position", fmt.Sprintf(`{"portfolio":"p","instrument":"B","face":%d}`, millions*1e6))
}

type sample struct {
	Time time.Time
	DV01 float64
}

func (d *day) samples() []sample {
	d.header = d.book.Header("")
	reply, err := new(Books).Intraday(d.t.Context(), d.Book, "p")
	must(d.t, err)
	var read struct{ Points []sample }
	must(d.t, json.Unmarshal(reply, &read))
	return read.Points
}

func TestAFullDayIsBoundedAndEveryPointIsTrue(t *testing.T) {
	const seconds = 10 * 3600
	d := newDay(t)
	var early trace
	for second := 1; second <= seconds; second++ {
		d.hold(time.Duration(second)*time.Second, second)
		if second == 100 {
			early = d.trace.clone()
		}
	}
	samples := d.samples()
	if n := len(samples); n < maxPoints/3 || n > maxPoints+1 || samples[0].Time.Sub(opening) != time.Second || samples[n-1].Time.Sub(opening) != seconds*time.Second {
		t.Fatalf("there are %d points, from %v to %v", n, samples[0], samples[n-1])
	}
	for i, s := range samples {
		if want := s.Time.Sub(opening).Seconds() * perMillion; math.Abs(s.DV01/want-1) > 1e-9 {
			t.Fatalf("%v, want %v", s, want)
		}
		if i > 0 && s.Time.Sub(samples[i-1].Time) > d.trace.interval {
			t.Fatalf("there is a gap before %v", s)
		}
	}
	if points := early.lines["p"].points; len(points) != 99 || points[98].unixMilli != opening.Add(99*time.Second).UnixMilli() {
		t.Errorf("a copy was changed, to %v", points)
	}
}

func TestANewDateOrCurrencyStartsAgain(t *testing.T) {
	d := newDay(t)
	d.hold(time.Second, 1)
	d.hold(time.Minute, 2)
	d.send(time.Hour, "fx", `{"base":"EUR","quote":"USD","rate":2}`)
	if samples := d.samples(); len(samples) != 3 {
		t.Errorf("got %v, want the two changes and the end", samples)
	}
	d.send(2*time.Hour, "portfolio", `{"id":"p","currency":"EUR"}`)
	d.send(3*time.Hour, "pulse", `{}`)
	if samples := d.samples(); len(samples) != 2 || math.Abs(samples[0].DV01-perMillion) > 1e-6 {
		t.Errorf("got %v, want only euros", samples)
	}
	d.send(24*time.Hour, "pulse", `{}`)
	if samples := d.samples(); len(samples) != 1 || !samples[0].Time.Equal(opening.Add(24*time.Hour)) {
		t.Errorf("got %v, want only the new date", samples)
	}
}
