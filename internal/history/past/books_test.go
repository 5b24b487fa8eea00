package past

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/demo"
	"github.com/keyrate/keyrate/internal/history/replay"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is a real broker with the simulated market in its log.
type rig struct {
	*Books
	t      testing.TB
	nc     *nats.Conn
	js     jetstream.JetStream
	market *demo.Market
}

func newRig(t testing.TB, beats int) *rig {
	server, err := broker.Start(broker.Options{Dir: t.TempDir(), Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(server.Close)
	r := &rig{t: t, Books: New("", messages.Subjects{})}
	r.nc, err = server.Connect()
	must(t, err)
	t.Cleanup(r.nc.Close)
	r.Connect(store.Conn{Conn: r.nc})
	r.js, err = jetstream.New(r.nc)
	must(t, err)
	r.begin(1, beats)
	return r
}

func (r *rig) begin(seed uint64, beats int) {
	must(r.t, consumer.CreateStreams(r.t.Context(), r.js, consumer.Config{}))
	r.market = demo.NewMarket(seed, time.Now())
	r.send(r.market.Open())
	r.play(beats)
}

func (r *rig) play(beats int) {
	for range beats {
		r.send(r.market.Beat())
	}
}

func (r *rig) send(batches []demo.Batch) {
	for _, batch := range batches {
		_, err := r.js.Publish(r.t.Context(), r.subjects.In(batch[0].Kind()), messages.MessagePack.AppendEvents(nil, batch...))
		must(r.t, err)
	}
}

// process runs a processor, which has caught up when it returns, and takes a snapshot when it is stopped.
func (r *rig) process() (stop func()) {
	processor, err := consumer.New(r.nc, consumer.Config{SnapshotEvery: time.Hour})
	must(r.t, err)
	stop = r.background(processor.Run)
	r.eventually("the processor is ready", processor.Ready)
	return stop
}

func (r *rig) background(run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- run(ctx) }()
	stop = sync.OnceFunc(func() { cancel(); must(r.t, <-ended) })
	r.t.Cleanup(stop)
	return stop
}

func (r *rig) eventually(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func (r *rig) log() jetstream.Stream {
	stream, err := r.js.Stream(r.t.Context(), r.subjects.InStream())
	must(r.t, err)
	return stream
}

func (r *rig) last() uint64 { return r.log().CachedInfo().State.LastSeq }

func (r *rig) stamp(seq uint64, later time.Duration) string {
	msg, err := r.log().GetMsg(r.t.Context(), seq)
	must(r.t, err)
	return msg.Time.Add(later).Format(time.RFC3339Nano)
}

func (r *rig) at(text string) (*Book, error) {
	m, err := ParseMoment(text)
	must(r.t, err)
	return r.At(r.t.Context(), m)
}

// agrees wants the book at a moment to be, byte for byte, what a replay up to it leaves.
func (r *rig) agrees(until string) *Book {
	r.t.Helper()
	history, err := consumer.OpenHistory(r.t.Context(), r.nc, consumer.Config{})
	must(r.t, err)
	defer history.Close()
	replayed, err := history.Book(state.Options{})
	must(r.t, err)
	options := replay.Options{Epoch: history.Epoch()}
	must(r.t, options.Until.UnmarshalText([]byte(until)))
	var discard bytes.Buffer
	_, err = replay.Run(replayed, history, report.New("json", &discard, &discard), options)
	must(r.t, err)

	book, err := r.at(until)
	must(r.t, err)
	want := &Book{book: replayed, epoch: history.Epoch()}
	for _, kind := range []messages.Kind{messages.KindPortfolio, messages.KindAttribution, messages.KindDiagnostic} {
		if book.Header().Seq != replayed.Seq() || !slices.EqualFunc(book.List(kind), want.List(kind), bytes.Equal) {
			r.t.Fatalf("at %s, which is seq %d, the %ss of seq %d are\n%.900s\nwant\n%.900s", until, replayed.Seq(), kind, book.Header().Seq, book.List(kind), want.List(kind))
		}
	}
	return book
}

func (r *rig) refuses(moment string, code coded.Code, text string) {
	r.t.Helper()
	_, err := r.at(moment)
	if refusal, ok := errors.AsType[*coded.Error](err); !ok || refusal.Code != code || !strings.Contains(refusal.Message, text) {
		r.t.Errorf("at %s: got %v, want %s with %q", moment, err, code, text)
	}
}

func TestMomentsInAnyOrderAreThoseOfAReplay(t *testing.T) {
	r := newRig(t, 40)
	random := rand.New(rand.NewPCG(1, 2))
	for range 6 {
		seq := 2 + random.Uint64N(r.last()-1)
		book := r.agrees(r.stamp(seq, 0))
		if again, _ := r.at(fmt.Sprint(seq)); again != book {
			t.Errorf("seq %d was rebuilt twice", seq)
		}
		r.agrees(r.stamp(seq, -1))
	}
	if len(r.recent) != maxMoments {
		t.Errorf("%d books are kept", len(r.recent))
	}

	// A time that has not come yet falls on a later step as the log grows.
	future := time.Now().Add(time.Hour).Format(time.RFC3339)
	r.agrees(future)
	r.play(3)
	if book := r.agrees(future); len(book.List(messages.KindAttribution)) == 0 {
		t.Error("there is no attribution to compare")
	}
	r.refuses(fmt.Sprint(r.last()+1), coded.NotFound, "the log ends at")
	r.refuses(r.stamp(1, -1), coded.NotFound, "the log starts later")
	if n := r.log().CachedInfo().State.Consumers; n != 0 {
		t.Errorf("%d consumers were left", n)
	}
}

func TestReadersOfOneMomentShareOneBook(t *testing.T) {
	r := newRig(t, 20)
	books, moment := make([]*Book, 6), Moment{seq: r.last() - 1}
	var readers sync.WaitGroup
	for i := range books {
		readers.Go(func() {
			book, err := r.At(t.Context(), moment)
			books[i] = book
			if err == nil {
				book.List(messages.KindAttribution)
				_, err = book.Query(t.Context(), "whatif", []byte(`{"portfolio":"rates","shock":{"parallel_bp":10}}`))
				_, trouble := r.Intraday(t.Context(), book, "rates")
				err = errors.Join(err, trouble)
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	readers.Wait()
	if len(slices.Compact(books)) != 1 {
		t.Error("the moment was rebuilt more than once")
	}
}

func TestARebuildEndsWithItsRequestAndIsCarriedOn(t *testing.T) {
	r := newRig(t, 200)
	end, cut := Moment{seq: r.last()}, 0
	for patience := time.Millisecond; ; patience += patience / 2 {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		_, err := r.At(ctx, end)
		cancel()
		if err == nil {
			break
		} else if !errors.Is(err, context.DeadlineExceeded) {
			t.Fatal(err)
		}
		if kept := r.checkpoints.kept; len(kept) > 0 && kept[len(kept)-1].seq > 0 && kept[len(kept)-1].seq < end.seq {
			cut++
		}
	}
	r.agrees(fmt.Sprint(end.seq))
	if cut == 0 {
		t.Error("no rebuild was cut short with its work kept")
	}
}

func TestATrimmedLogStartsAtItsSnapshot(t *testing.T) {
	r := newRig(t, 10)
	r.agrees("5")
	base := r.last()
	r.process()()
	r.play(10)

	early := r.stamp(base-1, 0)
	must(t, r.log().Purge(t.Context(), jetstream.WithPurgeSequence(base-2)))
	for _, moment := range []string{"5", early} {
		r.refuses(moment, coded.NotFound, "the log has been trimmed")
	}
	r.agrees(fmt.Sprint(base + 5))
	if span, err := r.Span(t.Context()); err != nil || !span.Trimmed || span.FirstSeq != base-2 {
		t.Errorf("the span is %+v, %v", span, err)
	}

	must(t, r.log().DeleteMsg(t.Context(), base+7))
	r.refuses(fmt.Sprint(base+8), coded.Busy, fmt.Sprint("lacks seq ", base+7))
	must(t, r.log().Purge(t.Context(), jetstream.WithPurgeSequence(base+9)))
	r.refuses(fmt.Sprint(base+10), coded.NotFound, "no good snapshot")
}

func TestARebuildStartsFromTheProcessorsSnapshot(t *testing.T) {
	r := newRig(t, 10)
	base := r.last()
	r.process()()
	r.play(10)
	if r.agrees(r.stamp(base+5, 0)).trace.whole || !r.agrees(r.stamp(base, -1)).trace.whole {
		t.Error("the snapshot should serve the moments after it, and only those")
	}
}

func TestNothingOfAReplacedLogIsUsed(t *testing.T) {
	r := newRig(t, 10)
	for seed := range uint64(2) {
		r.agrees("15")
		r.agrees(fmt.Sprint(r.last()))
		must(t, r.js.DeleteStream(t.Context(), r.subjects.InStream()))
		r.refuses("15", coded.Busy, "cannot be read")
		r.begin(seed+2, 15)
	}
}

func TestCheckpointsAreBoundedAndSpread(t *testing.T) {
	var c checkpoints
	for seq := range uint64(1000) {
		c.add(&checkpoint{seq: seq + 1})
	}
	before := uint64(0)
	for _, k := range c.kept {
		if k.seq-before > 3*1000/maxCheckpoints {
			t.Errorf("there is none between seq %d and %d", before, k.seq)
		}
		before = k.seq
	}
	if len(c.kept) != maxCheckpoints || before != 1000 {
		t.Errorf("%d are kept, up to seq %d", len(c.kept), before)
	}
	for seq := range uint64(3) {
		c.add(&checkpoint{seq: 2000 + 1000*seq, trace: trace{points: maxCheckpointBytes / pointBytes / 2}})
	}
	if len(c.kept) != 2 {
		t.Errorf("%d are kept, with %d bytes", len(c.kept), c.bytes())
	}
}

// BenchmarkAt rebuilds the end of ten minutes of the simulated market.
func BenchmarkAt(b *testing.B) {
	r := newRig(b, int(10*time.Minute/demo.BeatInterval))
	end := Moment{seq: r.last()}
	for _, from := range []string{"start", "checkpoint", "kept"} {
		b.Run(from, func(b *testing.B) {
			for b.Loop() {
				if from == "start" {
					r.checkpoints.kept = nil
				}
				if from != "kept" {
					r.recent = nil
				}
				_, err := r.At(b.Context(), end)
				must(b, err)
			}
			b.ReportMetric(float64(end.seq), "steps")
		})
	}
}
