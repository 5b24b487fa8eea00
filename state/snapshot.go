package state

import (
	"encoding/binary"
	"encoding/gob"
	"hash/crc32"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/messages"
)

// A stored snapshot is the magic, the format as 4 bytes, a gob stream of records,
// and the CRC-32C of all that as 4 bytes. Every format keeps this frame.
const (
	snapshotMagic  = "keyrate snapshot"
	snapshotFormat = 7
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Snapshot is a book as it stood at one step. It is copied a little at a time
// while the book goes on: whatever a later step is about to change is copied first.
type Snapshot struct {
	head   bookRecord
	trades map[string]*trade

	mu          sync.Mutex // between the book, which adds records, and Compact, which takes them
	instruments []instrumentRecord
	portfolios  []portfolioRecord
	taken       int // instruments

	encoder *gob.Encoder
	encoded packedBuffer
	err     error

	book            *Book
	instrumentsLeft []*instrument
	portfoliosLeft  []*portfolio
}

// Snapshot starts a snapshot of the book as it is now. Call Copy until it returns
// true, with any steps between the calls, and then Encode.
func (b *Book) Snapshot() *Snapshot {
	b.finishSnapshot()
	b.catchUpAll()
	s := &Snapshot{
		head: b.record(), trades: maps.Clone(b.trades), book: b,
		instrumentsLeft: slices.AppendSeq(make([]*instrument, 0, len(b.instruments)), maps.Values(b.instruments)),
		portfoliosLeft:  slices.Collect(maps.Values(b.portfolios)),
	}
	for _, l := range b.monitor.byID {
		s.head.Limits = append(s.head.Limits, l.record())
	}
	s.head.Instruments, s.head.Portfolios, s.head.Trades = len(b.instruments), len(b.portfolios), len(b.trades)
	b.copying = s
	b.generation++
	return s
}

// copyGrain is about how many instruments or holdings one call of Copy takes.
const copyGrain = 1024

// Copy copies a small part of the book and reports whether the snapshot is
// complete. Like the book's methods, it must not run beside them.
func (s *Snapshot) Copy() bool {
	b := s.book
	if b.copying != s {
		return true
	}
	for work := 0; work < copyGrain; work++ {
		switch {
		case len(s.instrumentsLeft) > 0:
			b.saveInstrument(s.instrumentsLeft[0])
			s.instrumentsLeft = s.instrumentsLeft[1:]
		case len(s.portfoliosLeft) > 0:
			work += s.portfoliosLeft[0].size
			b.savePortfolio(s.portfoliosLeft[0])
			s.portfoliosLeft = s.portfoliosLeft[1:]
		default:
			b.copying, s.instrumentsLeft, s.portfoliosLeft = nil, nil, nil
			return true
		}
	}
	return false
}

// finishSnapshot copies all that is left of the snapshot under way. It must come before a change to the whole book.
func (b *Book) finishSnapshot() {
	for b.copying != nil {
		b.copying.Copy()
	}
}

// saveInstrument copies an instrument into the snapshot under way. It must come before a change to its terms or mark.
func (b *Book) saveInstrument(in *instrument) {
	if b.copying != nil && in.generation != b.generation {
		in.generation = b.generation
		b.copying.mu.Lock()
		defer b.copying.mu.Unlock()
		b.copying.instruments = append(b.copying.instruments, in.record())
	}
}

// saveInstruments comes before workers change some instruments, so that the workers need not copy them.
func (b *Book) saveInstruments(all []*instrument) {
	if b.copying != nil {
		for _, in := range all {
			b.saveInstrument(in)
		}
	}
}

// savePortfolio must likewise come before a change to a portfolio or its holdings.
func (b *Book) savePortfolio(p *portfolio) {
	if b.copying != nil && p.generation != b.generation {
		p.generation = b.generation
		b.copying.mu.Lock()
		defer b.copying.mu.Unlock()
		b.copying.portfolios = append(b.copying.portfolios, p.record())
	}
}

// Seq returns the last step that the snapshot reflects.
func (s *Snapshot) Seq() uint64 { return s.head.Seq }

// Compact encodes what has been copied so far, which takes a tenth of the room. It is optional,
// and may run beside the book's methods.
func (s *Snapshot) Compact() {
	s.mu.Lock()
	instruments, portfolios := s.instruments, s.portfolios
	s.instruments = nil
	s.taken += len(instruments)
	// A reader needs every instrument before the first portfolio.
	if s.taken == s.head.Instruments {
		s.portfolios = nil
	} else {
		portfolios = nil
	}
	s.mu.Unlock()

	if s.encoder == nil {
		s.encoded = packedBuffer{tail: binary.BigEndian.AppendUint32([]byte(snapshotMagic), snapshotFormat)}
		s.encoder = gob.NewEncoder(&s.encoded)
		put(s, &s.head)
	}
	for i := range instruments {
		put(s, &instruments[i])
	}
	for i := range portfolios {
		if closed := portfolios[i].closed; closed != nil {
			portfolios[i].Close = messages.MessagePack.AppendOutput(nil, closed)
		}
		put(s, &portfolios[i])
	}
}

func put[R any](s *Snapshot, record *R) {
	if s.err == nil {
		s.err = s.encoder.Encode(record)
	}
}

// Encode writes a complete snapshot, the same each time. It may run beside the book's methods.
func (s *Snapshot) Encode(w io.Writer) error {
	s.Compact()
	for id, t := range s.trades {
		put(s, new(t.record(id)))
	}
	s.trades = nil
	sum, err := crc32.New(castagnoli), s.err
	if err == nil {
		err = s.encoded.copyTo(io.MultiWriter(w, sum))
	}
	if err == nil {
		_, err = w.Write(sum.Sum(nil))
	}
	return err
}
