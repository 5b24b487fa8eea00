package consumer

import (
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// place is where a delivered message stands in the log.
type place struct {
	seq       uint64
	delivered uint64 // how many its consumer has been sent, with this one
	pending   uint64 // how many come after it
	time      time.Time
}

// placeOf is msg.Metadata without its allocation and general parsing, which cost a tenth of a tick.
// The usual reply subject is $JS.ACK.stream.consumer.tries.seq.delivered.time.pending.
func placeOf(msg jetstream.Msg) (place, error) {
	if reply := msg.Reply(); strings.Count(reply, ".") == 8 {
		if n, ok := lastNumbers(reply); ok {
			return place{seq: n[0], delivered: n[1], time: time.Unix(0, int64(n[2])), pending: n[3]}, nil
		}
	}
	meta, err := msg.Metadata()
	if err != nil {
		return place{}, err
	}
	return place{seq: meta.Sequence.Stream, delivered: meta.Sequence.Consumer, time: meta.Timestamp, pending: meta.NumPending}, nil
}

// lastNumbers reads a subject's last four tokens.
func lastNumbers(subject string) (numbers [4]uint64, ok bool) {
	at := len(subject) - 1
	for i := len(numbers) - 1; i >= 0; i-- {
		end := at
		for scale := uint64(1); at >= 0 && subject[at]-'0' <= 9; at, scale = at-1, scale*10 {
			numbers[i] += uint64(subject[at]-'0') * scale
		}
		if at == end || at < 0 || subject[at] != '.' {
			return numbers, false
		}
		at--
	}
	return numbers, true
}
