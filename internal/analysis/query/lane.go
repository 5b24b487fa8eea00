package query

import (
	"context"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/internal/base/coded"
)

// Lane lets a few queries work at once. Of those that wait, the newest goes first and the
// oldest is turned away, since its asker is the likeliest to have left without a word.
type Lane struct {
	mu         sync.Mutex
	free       int
	maxWaiting int
	waiting    []chan bool // each is told once whether it may go
}

// NewLane returns a lane with room for so many to work and so many to wait.
func NewLane(workers, maxWaiting int) *Lane { return &Lane{free: workers, maxWaiting: maxWaiting} }

// Enter waits for a turn. Unless it fails, Leave must follow.
func (l *Lane) Enter(ctx context.Context) error {
	turn := l.join()
	select {
	case admitted := <-turn:
		if admitted {
			return nil
		}
		return coded.Busy.Errorf("too many queries are waiting; ask again in a moment")
	case <-ctx.Done():
	}
	if !l.withdraw(turn) && <-turn {
		l.Leave()
	}
	return ctx.Err()
}

func (l *Lane) join() chan bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	turn := make(chan bool, 1)
	if l.free > 0 {
		l.free--
		turn <- true
		return turn
	}
	l.waiting = append(l.waiting, turn)
	if len(l.waiting) > l.maxWaiting {
		l.waiting[0] <- false
		l.waiting = slices.Delete(l.waiting, 0, 1)
	}
	return turn
}

// withdraw reports whether the query was still waiting.
func (l *Lane) withdraw(turn chan bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.Index(l.waiting, turn)
	if i >= 0 {
		l.waiting = slices.Delete(l.waiting, i, i+1)
	}
	return i >= 0
}

// Leave gives the turn to the next.
func (l *Lane) Leave() {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := len(l.waiting) - 1
	if last < 0 {
		l.free++
		return
	}
	l.waiting[last] <- true
	l.waiting = l.waiting[:last]
}
