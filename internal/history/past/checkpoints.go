package past

import (
	"bytes"
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/keyrate/keyrate/messages"
)

const (
	maxCheckpoints     = 64
	maxCheckpointBytes = 256 << 20
)

// checkpoint is a book packed away, so that a later rebuild need not start from the log's beginning.
type checkpoint struct {
	epoch    string
	seq      uint64
	time     time.Time
	date     messages.Date
	snapshot []byte
	trace    trace
}

type checkpoints struct {
	mu   sync.Mutex
	kept []*checkpoint // in order of seq
}

func (c *checkpoints) save(b *Book) {
	var packed bytes.Buffer
	snapshot := b.book.Snapshot()
	for done := false; !done; {
		done = snapshot.Copy()
	}
	if snapshot.Encode(&packed) == nil {
		c.add(&checkpoint{b.epoch, b.book.Seq(), b.time, b.book.Date(), packed.Bytes(), b.trace.clone()})
	}
}

func (c *checkpoints) add(latest *checkpoint) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.kept = slices.DeleteFunc(c.kept, func(k *checkpoint) bool {
		return k.epoch != latest.epoch || k.seq == latest.seq && k.trace.whole == latest.trace.whole
	})
	c.kept = append(c.kept, latest)
	slices.SortFunc(c.kept, func(x, y *checkpoint) int { return cmp.Compare(x.seq, y.seq) })
	for len(c.kept) > maxCheckpoints || len(c.kept) > 1 && c.bytes() > maxCheckpointBytes {
		// The one that saves the least work goes, which keeps the rest spread over the log.
		least := -1
		var leastSaved, before uint64
		for i, k := range c.kept {
			if saved := k.seq - before; k != latest && (least < 0 || saved < leastSaved) {
				least, leastSaved = i, saved
			}
			before = k.seq
		}
		c.kept = slices.Delete(c.kept, least, least+1)
	}
}

func (c *checkpoints) bytes() (n int) {
	for _, k := range c.kept {
		n += cap(k.snapshot) + k.trace.points*pointBytes
	}
	return n
}

// nearest returns the last one up to a moment, or nil. It drops those that the log no longer continues.
func (c *checkpoints) nearest(span Span, m Moment, wholeDay bool) (found *checkpoint) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.kept = slices.DeleteFunc(c.kept, func(k *checkpoint) bool { return k.epoch != span.Epoch || k.seq+1 < span.FirstSeq })
	for _, k := range c.kept {
		if k.seq <= span.LastSeq && m.includes(k.seq, k.time) && m.includesDate(k.date) && (k.trace.whole || !wholeDay) {
			found = k
		}
	}
	return found
}
