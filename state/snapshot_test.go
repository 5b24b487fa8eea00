package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

func encoded(t testing.TB, s *Snapshot) []byte {
	t.Helper()
	for done := false; !done; {
		done = s.Copy()
		s.Compact()
	}
	var out bytes.Buffer
	if err := s.Encode(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// The snapshot is copied only after the book has moved on, and the restored book
// must then say exactly what the original said.
func TestARestartChangesNothing(t *testing.T) {
	t.Parallel()
	for _, seed := range seeds(40) {
		r := rand.New(rand.NewPCG(seed, 2))
		log := randomDesk(seed, pick(r, 6, 40), 500)
		steady, restarted := New(Options{Closes: true}), New(Options{Closes: true})
		for len(log) > 0 {
			snapshot, ahead := restarted.Snapshot(), log[:min(len(log), 1+r.IntN(80))]
			for _, e := range ahead {
				apply(restarted, e)
				if r.IntN(20) == 0 {
					snapshot.Compact()
				}
			}
			var err error
			if restarted, err = Restore(encoded(t, snapshot), Options{Instruments: true, Closes: true}); err != nil {
				t.Fatal(err)
			}
			at := fmt.Sprintf("seed %d, restart at %d", seed, snapshot.Seq())
			wantSame(t, at, figures{}.add(restarted.Changes()), figuresOf(steady))
			wantSame(t, at+", standing", inOrder(restarted.Standing()), inOrder(steady.Standing()))
			wantSame(t, at+", attribution", inOrder(restarted.AllAttributions()), inOrder(steady.AllAttributions()))
			checkExtract(t, at, steady)
			for _, e := range ahead {
				if got, want := apply(restarted, e), apply(steady, e); !reflect.DeepEqual(got, want) {
					t.Fatalf("%s, seq %d: said\n%v\nwant\n%v", at, steady.seq, got, want)
				}
			}
			wantSame(t, at+", later", figuresOf(restarted), figuresOf(steady))
			wantSame(t, at+", closes", inOrder(restarted.Closes()), inOrder(steady.Closes()))
			wantSame(t, at+", later attribution", inOrder(restarted.AllAttributions()), inOrder(steady.AllAttributions()))
			got, _ := restarted.Due()
			if want, _ := steady.Due(); !got.Equal(want) {
				t.Fatalf("%s: due at %v, want %v", at, got, want)
			}
			log = log[len(ahead):]
		}
	}
}

func inOrder[T any, P interface {
	*T
	messages.Output
}](outputs []T) figures {
	f := figures{}
	for i := range outputs {
		f[fmt.Sprintf("%06d", i)] = string(messages.JSON.AppendOutput(nil, P(&outputs[i])))
	}
	return f
}

// checkExtract asks the same of a book and of the part that a query copies.
func checkExtract(t *testing.T, at string, b *Book) {
	t.Helper()
	answers := func(b *Book) figures {
		detail, missing := b.PortfolioDetail("P0", messages.Horizon{})
		bond, unknown := b.InstrumentDetail("B1", messages.Horizon{})
		attribution, unclosed := b.Attribution("P0")
		bond.Flags = nil // some stand only while a bond is held
		return figures{"portfolio": fmt.Sprint(inOrder([]messages.PortfolioRisk{detail}), missing), "bond": fmt.Sprint(inOrder([]messages.InstrumentRisk{bond}), unknown),
			"attribution": fmt.Sprint(inOrder([]messages.Attribution{attribution}), unclosed)}
	}
	copied := b.Extract("P0", "B1").Book(Options{})
	wantSame(t, at+", extract", answers(copied), answers(b))
	// A shock works on a copy of the query's copy, and reviews it.
	again := copied.Extract("P0", "B1").Book(Options{})
	for _, p := range again.portfolios {
		again.touchPortfolio(p)
	}
	again.review()
	wantSame(t, at+", extract of an extract", answers(again), answers(b))
}

func TestDamagedAndNewerSnapshotsAreRefused(t *testing.T) {
	good := encoded(t, standardBook(1, 2).Snapshot())
	for i := range good {
		flipped := bytes.Clone(good)
		flipped[i] ^= 0x10
		for _, bad := range [][]byte{flipped, good[:i]} {
			if _, err := Restore(bad, Options{}); !errors.Is(err, ErrSnapshotDamaged) {
				t.Fatalf("damage at byte %d: %v", i, err)
			}
		}
	}
	newer := bytes.Clone(good[:len(good)-4])
	newer[len(snapshotMagic)+3]++
	newer = binary.BigEndian.AppendUint32(newer, crc32.Checksum(newer, castagnoli))
	if _, err := Restore(newer, Options{}); !errors.Is(err, ErrSnapshotNewer) {
		t.Errorf("a newer format: %v", err)
	}
}

// BenchmarkSnapshot has 100,000 bonds and 1,000,000 positions.
func BenchmarkSnapshot(b *testing.B) {
	book := standardBook(0, 100_000)
	for i := range 900_000 {
		apply(book, timedEvent{standardOpen, &messages.Position{
			Portfolio: fmt.Sprint(i / 1000), Instrument: fmt.Sprint("B", (i/1000*7919+i%1000*101)%100_000), Face: 1e5}})
	}
	stored := encoded(b, book.Snapshot())
	b.Run("take", func(b *testing.B) {
		var longest time.Duration
		for b.Loop() {
			began := time.Now()
			s := book.Snapshot()
			for done := false; !done; began = time.Now() {
				done = s.Copy()
				longest = max(longest, time.Since(began))
				s.Compact() // as the processor does, while events go on
			}
			encoded(b, s)
		}
		b.ReportMetric(longest.Seconds()*1e3, "longest-hold-ms")
		b.ReportMetric(float64(len(stored))/1e6, "MB")
	})
	b.Run("restore", func(b *testing.B) {
		for b.Loop() {
			restored, err := Restore(stored, Options{})
			if err != nil || len(restored.Changes().Portfolios) != 901 {
				b.Fatal(err)
			}
		}
	})
}
