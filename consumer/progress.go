package consumer

import (
	"sync/atomic"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// glance is what heartbeats and metrics report of the book, copied between two steps.
type glance struct {
	head   messages.Header
	pinned bool
	counts state.Counts
}

// progress lets others see how much of the log is applied without waiting for a step, which may be long.
type progress struct {
	lastSeq   atomic.Uint64 // of the log, as far as is known
	currentAt atomic.Int64  // when, in Unix nanoseconds by our clock, the book was last known to have the whole log
	wanted    atomic.Bool   // the step under way is to leave a glance
	latest    atomic.Pointer[glance]
}

// logReaches notes that the log has a message.
func (p *progress) logReaches(seq uint64) {
	for known := p.lastSeq.Load(); known < seq && !p.lastSeq.CompareAndSwap(known, seq); {
		known = p.lastSeq.Load()
	}
}

// noteLog records where the log ended a moment ago.
func (f *fold) noteLog(lastSeq uint64) {
	if !f.isBehind() {
		f.currentAt.Store(time.Now().UnixNano())
	}
	f.logReaches(lastSeq)
}

func (f *fold) isBehind() bool { return f.applied.Load() < f.lastSeq.Load() }

// leaveGlance stores a new glance. The caller must hold the book's lock.
func (f *fold) leaveGlance() {
	f.wanted.Store(false)
	head := messages.Header{Kind: messages.KindStatus, Seq: f.book.Seq(), Time: f.time.UTC(), Date: f.book.Date()}
	f.latest.Store(&glance{head: head, pinned: f.book.Pinned(), counts: f.book.Counts()})
}

// look returns the book as it is now or, if a step does not end within a moment, as it was last seen.
func (f *fold) look() *glance {
	const tries, pause = 20, time.Millisecond
	seen := f.latest.Load()
	f.wanted.Store(true)
	for try := 0; try < tries && f.latest.Load() == seen; try++ {
		if f.mu.TryLock() {
			f.leaveGlance()
			f.mu.Unlock()
		} else {
			time.Sleep(pause)
		}
	}
	return f.latest.Load()
}

// behind returns the end of the log, and how far a book is behind that in time.
func (p *progress) behind(head messages.Header) (lastSeq uint64, lag time.Duration) {
	lastSeq = max(p.lastSeq.Load(), head.Seq)
	if lastSeq > head.Seq && !head.Time.IsZero() {
		// After a quiet spell the last stamp is old, though the next message is not.
		lag = max(0, min(time.Since(head.Time), time.Since(time.Unix(0, p.currentAt.Load()))))
	}
	return lastSeq, lag
}
