package publish

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// The broker's refusals, with the codes of its errors.json. errors.Is compares the codes.
var (
	errNoResources     = &jetstream.APIError{ErrorCode: 10023}
	errAccountExceeded = &jetstream.APIError{ErrorCode: 10002}
	errTooLarge        = &jetstream.APIError{ErrorCode: 10054}
	errStoreFailed     = &jetstream.APIError{ErrorCode: 10077}
)

// explain says why sending stopped at a line, and how to go on.
func (s *sender) explain(where string, err error) error {
	const resume = "every line before it is acknowledged, and some after it may be stored too"
	stream := s.subjects.InStream()
	switch {
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		return fmt.Errorf("stopped at %s: the broker has no stream %s; start `keyrate run` on it first, with the same --prefix", where, stream)
	case errors.Is(err, errStoreFailed) || errors.Is(err, errNoResources) || errors.Is(err, errAccountExceeded):
		return fmt.Errorf("stopped at %s: the stream %s is full or cannot be written (%w); give it more room and send again from that line: %s",
			where, stream, err, resume)
	}
	return fmt.Errorf("stopped at %s: the broker did not acknowledge it (%w); send again from that line: %s", where, err, resume)
}
