package live

import (
	"bytes"
	"cmp"
	"container/list"
	"slices"
	"sync"
	"time"

	"github.com/keyrate/keyrate/messages"
)

const (
	// A reader that misses more passing diagnostics than this starts again from the current state.
	maxPassing = 10_000
	// How many notices from before its start a reader is given.
	recentNotices = 100
)

// entry is a message's place on the board.
type entry struct {
	*Message
	version uint64
	passing bool // it is history, kept only for readers that have yet to see it
}

// board holds the latest message of each subject and the standing diagnostics, in
// order of arrival. Readers keep only their place in it, so a write costs the same
// however many there are and however slow.
type board struct {
	mu       sync.Mutex
	entries  list.List // of *entry, by version
	version  uint64
	complete uint64 // a reader whose place is before this has missed something
	risk     map[string]*list.Element
	standing map[condition]*list.Element
	passing  []*list.Element    // in the order in which they became so
	heard    map[condition]bool // the conditions that the stream has named while reconcile fetches; nil otherwise
	epoch    string
	changed  chan struct{} // closed at the next change; nil if nobody waits
}

func newBoard() *board {
	return &board{version: 1, complete: 1, risk: map[string]*list.Element{}, standing: map[condition]*list.Element{}}
}

func (b *board) advance() {
	b.version++
	if b.changed != nil {
		close(b.changed)
		b.changed = nil
	}
}

func (b *board) push(m *Message) *list.Element {
	b.advance()
	return b.entries.PushBack(&entry{Message: m, version: b.version})
}

func (b *board) restartReaders() {
	b.advance()
	b.complete = b.version
}

// enter forgets everything if a message is of another log than those before it.
func (b *board) enter(epoch string) {
	if epoch != b.epoch && b.entries.Len() > 0 {
		b.entries.Init()
		clear(b.risk)
		clear(b.standing)
		b.passing = nil
		b.restartReaders()
	}
	b.epoch = epoch
}

func (b *board) putRisk(subject string, m *Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.enter(m.epoch)
	if old := b.risk[subject]; old != nil {
		if bytes.Equal(old.Value.(*entry).payload, m.payload) {
			return
		}
		b.entries.Remove(old)
	}
	b.risk[subject] = b.push(m)
}

// keepRisk drops the subjects that the stream no longer has.
func (b *board) keepRisk(subjects map[string]bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for subject, e := range b.risk {
		if !subjects[subject] {
			b.entries.Remove(e)
			delete(b.risk, subject)
			b.restartReaders()
		}
	}
}

func (b *board) putDiagnostic(m *Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.enter(m.epoch)
	if m.isNotice() {
		b.pass(b.push(m))
		return
	}
	if b.heard != nil {
		b.heard[m.condition] = true
	}
	if old := b.standing[m.condition]; old != nil {
		delete(b.standing, m.condition)
		b.pass(old)
	}
	e := b.push(m)
	if m.cleared {
		b.pass(e)
	} else {
		b.standing[m.condition] = e
	}
}

// pass marks an entry as history, and drops the oldest such once there are too many.
func (b *board) pass(e *list.Element) {
	e.Value.(*entry).passing = true
	b.passing = append(b.passing, e)
	if len(b.passing) > maxPassing {
		b.complete = max(b.complete, b.entries.Remove(b.passing[0]).(*entry).version)
		b.passing[0], b.passing = nil, b.passing[1:]
	}
}

// reconcile makes the standing diagnostics those that fetch returns. A condition that
// the stream raises or clears during the fetch is left alone, since the fetch may be older.
func (b *board) reconcile(fetch func() ([]*Message, error)) error {
	heard := map[condition]bool{}
	b.mu.Lock()
	b.heard = heard
	b.mu.Unlock()
	standing, err := fetch()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.heard = nil
	if err != nil {
		return err
	}
	for _, m := range standing {
		b.enter(m.epoch)
		if !heard[m.condition] && b.standing[m.condition] == nil {
			b.standing[m.condition] = b.push(m)
		}
		heard[m.condition] = true
	}
	for c, e := range b.standing {
		if !heard[c] {
			b.entries.Remove(e)
			delete(b.standing, c)
			b.restartReaders()
		}
	}
	return nil
}

// latest returns each portfolio's message of a kind, in order of id.
func (b *board) latest(kind messages.Kind) []*Message {
	var all []*Message
	b.mu.Lock()
	for _, e := range b.risk {
		if m := e.Value.(*entry).Message; m.Kind == kind {
			all = append(all, m)
		}
	}
	b.mu.Unlock()
	slices.SortFunc(all, func(x, y *Message) int { return cmp.Compare(x.condition.portfolio, y.condition.portfolio) })
	return all
}

// newest returns the time of the latest input that any figure reflects.
func (b *board) newest() (at time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, e := range b.risk {
		if m := e.Value.(*entry); m.Kind == messages.KindPortfolio && m.time.After(at) {
			at = m.time
		}
	}
	return at
}

// Reader is one subscriber's place among the changes.
type Reader struct {
	board *board
	place uint64
}

// Batch is what a Reader has not yet seen.
type Batch struct {
	Reset    bool // Messages is the whole state, and replaces all that came before
	Messages []*Message
	More     <-chan struct{} // closed when there is another batch
}

// Next never waits. Of the messages that a subject has had since the last call, it returns the latest.
func (r *Reader) Next() Batch {
	b := r.board
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.changed == nil {
		b.changed = make(chan struct{})
	}
	batch, notices := Batch{Reset: r.place < b.complete, More: b.changed}, 0
	for e := b.entries.Back(); e != nil; e = e.Prev() {
		at := e.Value.(*entry)
		if !batch.Reset && at.version <= r.place {
			break
		}
		if batch.Reset && at.passing {
			if !at.isNotice() || notices == recentNotices {
				continue
			}
			notices++
		}
		batch.Messages = append(batch.Messages, at.Message)
	}
	slices.Reverse(batch.Messages)
	r.place = b.version
	return batch
}
