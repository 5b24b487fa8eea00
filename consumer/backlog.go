package consumer

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/messages"
)

// maxBacklog is how many diagnostics may wait, besides those of one more step.
const maxBacklog = 16384

// diagnosticID numbers a diagnostic. It depends on the log alone, so every processor gives the same.
type diagnosticID struct {
	seq     uint64
	ordinal int // among those of its step, from 0
}

func (p diagnosticID) after(q diagnosticID) bool {
	return cmp.Or(cmp.Compare(p.seq, q.seq), cmp.Compare(p.ordinal, q.ordinal)) > 0
}

type queuedDiagnostic struct {
	diagnosticID
	diagnostic *messages.Diagnostic
}

// backlog holds the diagnostics that the broker has yet to acknowledge. When it
// is full, a slow broker makes the reader wait. A failing one must not stop risk,
// so then the backlog drops all that follow, and a rebuild from the log finds them again.
type backlog struct {
	added signal // wakes the publisher
	room  signal // wakes the reader

	mu        sync.Mutex
	queue     []queuedDiagnostic
	published diagnosticID // the last that the stream has
	failing   bool         // the broker refused the last attempt
	dropping  bool         // one was dropped, so all later ones must be too
}

// add queues one step's diagnostics, except those that were published before a restart.
func (b *backlog) add(ctx context.Context, diagnostics []messages.Diagnostic) {
	b.mu.Lock()
	b.dropping = b.dropping || b.failing && len(b.queue) >= maxBacklog
	for i := range diagnostics {
		if id := (diagnosticID{diagnostics[i].Seq, i}); !b.dropping && id.after(b.published) {
			b.queue = append(b.queue, queuedDiagnostic{id, &diagnostics[i]})
		}
	}
	b.mu.Unlock()
	b.added.raise()
	for b.isFull() && ctx.Err() == nil {
		select {
		case <-b.room:
		case <-ctx.Done():
		}
	}
}

// isFull reports whether the reader must wait.
func (b *backlog) isFull() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.queue) >= maxBacklog && !b.failing
}

// front returns the oldest diagnostics, and whether any have been dropped.
func (b *backlog) front(limit int) ([]queuedDiagnostic, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.queue[:min(limit, len(b.queue))]), b.dropping
}

// markPublished forgets every diagnostic up to and including this one.
func (b *backlog) markPublished(id diagnosticID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if id.after(b.published) {
		b.published = id
	}
	for len(b.queue) > 0 && !b.queue[0].after(id) {
		b.queue[0] = queuedDiagnostic{}
		b.queue = b.queue[1:]
	}
	b.failing = b.failing && len(b.queue) > 0
	b.room.raise()
}

func (b *backlog) setFailing(failing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.failing = failing
	b.room.raise()
}

// isPublishedTo reports whether diagnostics are flowing and none up to this step waits.
func (b *backlog) isPublishedTo(seq uint64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return !b.failing && !b.dropping && (len(b.queue) == 0 || b.queue[0].seq > seq)
}
