package past

import (
	"context"
	"fmt"
	"time"

	"github.com/keyrate/keyrate/state"
)

// restoreStored returns the book of the processors' latest snapshot that lies after a sequence
// number and up to a moment. A snapshot only saves work, so any fault gives nil.
func (l *openLog) restoreStored(ctx context.Context, after uint64, m Moment) *state.Book {
	listing, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	store, err := l.js.ObjectStore(listing, l.subjects.SnapshotBucket())
	if err != nil {
		return nil
	}
	objects, _ := store.List(listing)
	best, bestSeq := "", after
	for _, object := range objects {
		// The name has the log's origin, the last step, and that step's stamp in Unix nanoseconds.
		var origin string
		var seq uint64
		var stamp int64
		if _, err := fmt.Sscanf(object.Name, "%s %d %d", &origin, &seq, &stamp); err != nil || seq <= bestSeq || seq > l.LastSeq || !m.includes(seq, time.Unix(0, stamp)) {
			continue
		}
		// The stamp shows that it is of this history, and not of one that was lost or replaced.
		if msg, err := l.stream.GetMsg(listing, seq); err == nil && msg.Time.UnixNano() == stamp {
			best, bestSeq = object.Name, seq
		}
	}
	if best == "" {
		return nil
	}
	// One that is deleted meanwhile would be waited for without end.
	loading, cancel := context.WithTimeout(ctx, 2*brokerPatience)
	defer cancel()
	snapshot, err := store.GetBytes(loading, best)
	if err != nil {
		return nil
	}
	book, err := state.Restore(snapshot, oneCore)
	if err != nil || book.Seq() != bestSeq || !m.includes(bestSeq, book.Header("").Time) {
		return nil
	}
	return book
}
