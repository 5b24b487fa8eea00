package query

import (
	"context"
	"errors"
	"testing"
)

func TestALaneTakesTheNewestAndTurnsAwayTheOldest(t *testing.T) {
	lane := NewLane(1, 2)
	if err := lane.Enter(t.Context()); err != nil {
		t.Fatal(err)
	}
	oldest, middle, newest := lane.join(), lane.join(), lane.join()
	if <-oldest || len(middle)+len(newest) > 0 {
		t.Fatal("a full lane let one more in")
	}
	lane.Leave()
	if !<-newest || len(middle) > 0 {
		t.Fatal("the newest did not go first, and alone")
	}

	gone, cancel := context.WithCancel(t.Context())
	cancel()
	if err := lane.Enter(gone); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	lane.Leave()
	if !<-middle {
		t.Fatal("one that had left kept its place")
	}
}
