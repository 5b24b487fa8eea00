package consumer

import (
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

type replying struct {
	jetstream.Msg
	reply string
}

var errLeftToTheClient = errors.New("left to the client")

func (m replying) Reply() string                           { return m.reply }
func (replying) Metadata() (*jetstream.MsgMetadata, error) { return nil, errLeftToTheClient }

func TestMetadataOf(t *testing.T) {
	got, err := metadataOf(replying{reply: "$JS.ACK.KEYRATE_IN.c7.1.1200.35.1774362600000000001.0"})
	want := jetstream.MsgMetadata{Sequence: jetstream.SequencePair{Stream: 1200, Consumer: 35}, Timestamp: time.Unix(1774362600, 1)}
	if err != nil || got != want {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for _, reply := range []string{"", "$JS.ACK._.hash.S.c.1.2.3.4.5.6", "$JS.ACK.S.c.1.2.3..5", "$JS.ACK.S.c.1.2.3.4.x5"} {
		if _, err := metadataOf(replying{reply: reply}); !errors.Is(err, errLeftToTheClient) {
			t.Errorf("%q was read as the usual form", reply)
		}
	}
}
