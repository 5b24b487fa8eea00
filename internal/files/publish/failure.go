package publish

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// The server's error codes, from its errors.json.
const (
	codeNoResources     jetstream.ErrorCode = 10023
	codeAccountExceeded jetstream.ErrorCode = 10002
	codeTooLarge        jetstream.ErrorCode = 10054
	codeStoreFailed     jetstream.ErrorCode = 10077
)

func apiCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}

// explain says why sending stopped at a line, and how to go on.
func (s *sender) explain(where string, err error) error {
	const resume = "every line before it is acknowledged, and some after it may be stored too"
	stream := s.subjects.InStream()
	switch code := apiCode(err); {
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		return fmt.Errorf("stopped at %s: the broker has no stream %s; start `keyrate run` on it first, with the same --prefix", where, stream)
	case code == codeStoreFailed || code == codeNoResources || code == codeAccountExceeded:
		return fmt.Errorf("stopped at %s: the stream %s is full or cannot be written (%w); give it more room and send again from that line: %s",
			where, stream, err, resume)
	}
	return fmt.Errorf("stopped at %s: the broker did not acknowledge it (%w); send again from that line: %s", where, err, resume)
}
