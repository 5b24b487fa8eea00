package store

import (
	"testing"
	"time"
)

func TestRetentionKeepsTheLogUsableAndTheSnapshotsFew(t *testing.T) {
	const retain = 100 * time.Minute
	var all []Snapshot
	var start uint64
	for minute := range 1000 {
		now := time.Unix(int64(60*minute), 0)
		var base Snapshot
		all, base = retention(append(all, Snapshot{Point: Point{uint64(minute + 1), now}}), retain, now, start > 0)
		if base.Seq > 0 {
			start = base.Seq
			if now.Sub(base.Stamp) < retain {
				t.Fatalf("minute %d: trims what is only %s old", minute, now.Sub(base.Stamp))
			}
		}
		if len(all) > 9 || start > 0 && all[0].Seq != start || minute > 130 && uint64(minute)-start > 125 {
			t.Fatalf("minute %d: the log starts at %d with snapshots %v", minute, start, all)
		}
	}
}
