package past

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

func (r *rig) publish(kind messages.Kind, event string) uint64 {
	ack, err := r.js.Publish(r.t.Context(), r.subjects.In(kind), []byte(event))
	must(r.t, err)
	return ack.Sequence
}

// hold sets the one position of the portfolio p in an interval of its own, and waits until that is published.
func (r *rig) hold(millions int) uint64 {
	time.Sleep(time.Until(time.Now().Truncate(finestInterval).Add(finestInterval))) // an interval keeps only its last change
	seq := r.publish("position", fmt.Sprintf(`{"portfolio":"p","instrument":"B","face":%d}`, millions*1e6))
	r.eventually("the position is published", func() bool {
		p, err := r.lastPublished(r.t.Context(), "p")
		return err == nil && p.Seq >= seq
	})
	return seq
}

// held returns the day of p in millions of face.
func (r *rig) held(book *Book) (millions []int, partial bool) {
	reply, err := r.Intraday(r.t.Context(), book, "p")
	must(r.t, err)
	var day struct {
		Points  []sample
		Partial bool
	}
	must(r.t, json.Unmarshal(reply, &day))
	for _, p := range day.Points {
		millions = append(millions, int(math.Round(p.DV01/perMillion)))
	}
	return slices.Compact(millions), day.Partial
}

func (r *rig) awaitRecord(millions int) {
	r.eventually(fmt.Sprint(millions, " million is recorded"), func() bool {
		r.recorder.mu.Lock()
		defer r.recorder.mu.Unlock()
		points := r.recorder.trace.lines["p"].points
		return len(points) > 0 && int(math.Round(float64(points[len(points)-1].dv01)/perMillion)) == millions
	})
}

func TestTheDayIsRecordedAndItsStartComesFromTheLog(t *testing.T) {
	r := newRig(t, 0)
	stop := r.process()
	r.publish("clock", `{"date":"2026-03-24"}`)
	r.publish("instrument", bond)
	r.publish("price", `{"instrument":"B","price":100}`)
	r.hold(1)
	r.hold(2)
	r.background(r.Record)
	r.awaitRecord(2)
	r.hold(3)
	r.awaitRecord(3)
	then := r.hold(4)
	r.awaitRecord(4)
	stop()
	r.process()
	r.hold(5)

	fromSnapshot, err := r.at(fmt.Sprint(then))
	must(t, err)
	for book, want := range map[*Book][]int{nil: {1, 2, 3, 4, 5}, fromSnapshot: {1, 2, 3, 4}} {
		r.eventually("the day is whole", func() bool { _, partial := r.held(book); return !partial })
		if got, _ := r.held(book); !slices.Equal(got, want) {
			t.Errorf("the day is %v, want %v", got, want)
		}
	}

	// A date that begins under the recorder's eyes needs no log.
	r.publish("clock", `{"date":"2026-03-25"}`)
	r.hold(6)
	r.awaitRecord(6)
	if err := r.rebuilding.Acquire(t.Context(), 1); err != nil {
		t.Fatal(err)
	}
	if got, partial := r.held(nil); partial || got[0] < 5 || got[len(got)-1] != 6 {
		t.Errorf("the new day is %v, and partial is %t", got, partial)
	}
	if _, err := r.Intraday(t.Context(), nil, "none"); err == nil || err.Error() != `no portfolio "none" has been published` {
		t.Errorf("an unknown portfolio gives %v", err)
	}
}
