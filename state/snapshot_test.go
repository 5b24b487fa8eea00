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
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 2))
		log := randomLog(seed, pick(r, 6, 40), 500)
		steady, restarted := New(Options{}), New(Options{})
		for len(log) > 0 {
			snapshot, ahead := restarted.Snapshot(), log[:min(len(log), 1+r.IntN(80))]
			for _, e := range ahead {
				apply(restarted, e)
			}
			var err error
			if restarted, err = Restore(encoded(t, snapshot), Options{Instruments: true}); err != nil {
				t.Fatal(err)
			}
			at := fmt.Sprintf("seed %d, restart at %d", seed, snapshot.Seq())
			wantSame(t, at, figures{}.add(restarted.Changes()), figuresOf(steady))
			if got, want := restarted.Standing(), steady.Standing(); !reflect.DeepEqual(got, want) {
				t.Fatalf("%s: standing\n%v\nwant\n%v", at, got, want)
			}
			for _, e := range ahead {
				if got, want := apply(restarted, e), apply(steady, e); !reflect.DeepEqual(got, want) {
					t.Fatalf("%s, seq %d: said\n%v\nwant\n%v", at, steady.seq, got, want)
				}
			}
			wantSame(t, at+", later", figuresOf(restarted), figuresOf(steady))
			got, _ := restarted.Due()
			if want, _ := steady.Due(); !got.Equal(want) {
				t.Fatalf("%s: due at %v, want %v", at, got, want)
			}
			log = log[len(ahead):]
		}
	}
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
