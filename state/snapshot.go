package state

import (
	"bufio"
	"encoding/binary"
	"encoding/gob"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
)

// A stored snapshot is the magic, the format as 4 bytes, a gob stream of records,
// and the CRC-32C of all that as 4 bytes. Every format keeps this frame.
const (
	snapshotMagic  = "keyrate snapshot"
	snapshotFormat = 1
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
		put(&tradeRecord{id, t.portfolio, t.instrument, t.face.record(), t.price, t.at, t.version, t.versioned, t.day})
	}
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		_, err = w.Write(sum.Sum(nil))
	}
	return err
}

func (b *Book) record() bookRecord {
	s, c := &b.settings, &b.clock
	r := bookRecord{
		Kernel: engine.Kernel(), Seq: b.seq, Now: b.now,
		Clock: clockRecord{Date: c.date, Days: c.days, RollAt: c.rollAt, NextRoll: c.nextRoll.UTC()},
		Settings: settingsRecord{
			KeyRates: s.keyRates, BumpBP: s.bumpBP, PriceJump: s.priceJump, GroupBy: s.groupBy, Mark: s.mark, Currency: s.currency,
			StalePriceAfter: s.stalePriceAfter, StaleCurveAfter: s.staleCurveAfter, Solver: s.solver,
		},
	}
	if c.zone != nil {
		r.Clock.Zone = c.zone.String()
	}
	for id, c := range b.curves {
		if c.built != nil {
			r.Curves = append(r.Curves, curveRecord{id, c.spec, c.time.UTC(), c.received})
		}
	}
	for pair, rate := range b.rates {
		quote := pair[0]
		if quote == rate.base {
			quote = pair[1]
		}
		r.Rates = append(r.Rates, rateRecord{rate.base, quote, rate.rate, rate.time.UTC()})
	}
	for field := range b.unknown {
		r.Unknown = append(r.Unknown, unknownRecord{field.kind, field.name})
	}
	return r
}

func (in *instrument) record() instrumentRecord {
	r := instrumentRecord{
		ID: in.id, Marked: in.marked, Implied: in.implied, Jumped: in.jumped, Latest: in.latest.UTC(),
		Mark:  (&quote{in.mark, in.overrides, in.markTime, in.received}).record(),
		Clean: math.Float64bits(in.measures.Clean), Spread: math.Float64bits(in.measures.ZSpread),
	}
	if t := in.terms; t != nil {
		r.Terms = &termsRecord{t.Terms, t.kind, t.currency, in.curve.id, t.mark, t.unknownField, t.meta, t.credit}
	}
	if in.waiting != nil {
		r.Waiting = new(in.waiting.record())
	}
	if in.refused != nil {
		r.Refused = in.refused.Error()
	}
	return r
}

func (p *portfolio) record() portfolioRecord {
	r := portfolioRecord{ID: p.id, Currency: p.currency, Reloaded: p.reloaded, Holdings: make([]holdingRecord, 0, len(p.holdings))}
	for in, h := range p.holdings {
		held := holdingRecord{Instrument: in.id, Position: h.position, Traded: h.traded.record(), AsOf: h.asOf, Day: h.day}
		if h.fills != nil {
			held.Fills = &fillsRecord{Forgotten: h.fills.forgotten}
			for _, f := range h.fills.list {
				held.Fills.List = append(held.Fills.List, fillRecord{f.at, f.change.record(), f.day})
			}
		}
		r.Holdings = append(r.Holdings, held)
	}
	return r
}
