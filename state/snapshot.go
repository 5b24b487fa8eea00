package state

import (
	"bufio"
	"encoding/binary"
	"encoding/gob"
	"hash/crc32"
	"io"
	"maps"
	"slices"
)

// A stored snapshot is the magic, the format as 4 bytes, a gob stream of records,
// and the CRC-32C of all that as 4 bytes. Every format keeps this frame.
const (
	snapshotMagic  = "keyrate snapshot"
	snapshotFormat = 2
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Snapshot is a book as it stood at one step. It is copied a little at a time
// while the book goes on: whatever a later step is about to change is copied first.
type Snapshot struct {
	head        bookRecord
	instruments []instrumentRecord
	portfolios  []portfolioRecord
	trades      map[string]*trade

	book            *Book
	instrumentsLeft []*instrument
	portfoliosLeft  []*portfolio
}

// Snapshot starts a snapshot of the book as it is now. Call Copy until it returns
// true, with any steps between the calls, and then Encode.
func (b *Book) Snapshot() *Snapshot {
	b.finishSnapshot()
	s := &Snapshot{
		head: b.record(), trades: maps.Clone(b.trades), book: b,
		instrumentsLeft: slices.AppendSeq(make([]*instrument, 0, len(b.instruments)), maps.Values(b.instruments)),
		portfoliosLeft:  slices.Collect(maps.Values(b.portfolios)),
	}
	for _, l := range b.watching.byID {
		s.head.Limits = append(s.head.Limits, l.record())
	}
	s.instruments = make([]instrumentRecord, 0, len(b.instruments))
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
			b.preserve(s.instrumentsLeft[0])
			s.instrumentsLeft = s.instrumentsLeft[1:]
		case len(s.portfoliosLeft) > 0:
			work += len(s.portfoliosLeft[0].holdings)
			b.preservePortfolio(s.portfoliosLeft[0])
			s.portfoliosLeft = s.portfoliosLeft[1:]
		default:
			b.copying, s.instrumentsLeft, s.portfoliosLeft = nil, nil, nil
			return true
		}
	}
	return false
}

// finishSnapshot comes before a change to the whole book.
func (b *Book) finishSnapshot() {
	for b.copying != nil {
		b.copying.Copy()
	}
}

// preserve comes before a change to an instrument's terms or mark.
func (b *Book) preserve(in *instrument) {
	if b.copying != nil && in.generation != b.generation {
		in.generation = b.generation
		b.copying.instruments = append(b.copying.instruments, in.record())
	}
}

// preservePortfolio comes before a change to a portfolio or its holdings.
func (b *Book) preservePortfolio(p *portfolio) {
	if b.copying != nil && p.generation != b.generation {
		p.generation = b.generation
		b.copying.portfolios = append(b.copying.portfolios, p.record())
	}
}

// Seq returns the last step that the snapshot reflects.
func (s *Snapshot) Seq() uint64 { return s.head.Seq }

// Encode writes a complete snapshot. It may run beside the book's methods.
func (s *Snapshot) Encode(w io.Writer) error {
	sum := crc32.New(castagnoli)
	out := bufio.NewWriterSize(io.MultiWriter(w, sum), 64<<10)
	_, err := out.Write(binary.BigEndian.AppendUint32([]byte(snapshotMagic), snapshotFormat))
	records, head := gob.NewEncoder(out), s.head
	head.Instruments, head.Portfolios, head.Trades = len(s.instruments), len(s.portfolios), len(s.trades)
	put := func(record any) {
		if err == nil {
			err = records.Encode(record)
		}
	}
	put(&head)
	for i := range s.instruments {
		put(&s.instruments[i])
	}
	for i := range s.portfolios {
		put(&s.portfolios[i])
	}
	for id, t := range s.trades {
		put(&tradeRecord{id, t.portfolio, t.instrument, t.face.record(), t.price, t.at, t.version, t.versioned, t.counted, t.day})
	}
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		_, err = w.Write(sum.Sum(nil))
	}
	return err
}
