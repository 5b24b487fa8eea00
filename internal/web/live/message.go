package live

import (
	"bytes"
	"errors"
	"regexp"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// Message is an output as it was published. Only what files it is decoded, so
// kinds and fields that this version does not know pass through.
type Message struct {
	Kind messages.Kind

	payload   []byte
	epoch     string
	time      time.Time
	condition condition
	cleared   bool
	stands    bool // the processor listed it among the standing diagnostics

	once sync.Once
	json []byte
}

// condition is what a raised and a cleared diagnostic have in common.
type condition struct {
	code                                          messages.Code
	instrument, portfolio, curve, currency, limit string
}

// A kind becomes the name of a server-sent event, where a line break would start another.
var kindPattern = regexp.MustCompile(`^[a-z_]{1,32}$`)

func readMessage(payload []byte) (*Message, error) {
	m := &Message{payload: payload}
	s := wire.NewScanner(payload)
	if s.Peek() != wire.Map {
		return nil, errors.New("it is not an object")
	}
	var key, v wire.Value
	for members := s.Enter(); s.More(&members); {
		s.Key(&key)
		s.Read(&v)
		if key.Type != wire.String || v.Type != wire.String {
			continue
		}
		switch string(key.Bytes) {
		case "kind":
			m.Kind = messages.Kind(v.Bytes)
		case "epoch":
			m.epoch = string(v.Bytes)
		case "time":
			m.time, _ = v.Time()
		case "status":
			m.cleared = string(v.Bytes) == string(messages.StatusCleared)
		case "code":
			m.condition.code = messages.Code(v.Bytes)
		case "instrument":
			m.condition.instrument = string(v.Bytes)
		case "portfolio":
			m.condition.portfolio = string(v.Bytes)
		case "curve":
			m.condition.curve = string(v.Bytes)
		case "currency":
			m.condition.currency = string(v.Bytes)
		case "limit":
			m.condition.limit = string(v.Bytes)
		}
	}
	if err := s.Finish(); err != nil {
		return nil, err
	}
	if !kindPattern.MatchString(string(m.Kind)) {
		return nil, errors.New("it has no kind")
	}
	if m.condition.instrument != "" {
		m.condition.curve = "" // a bond may change curves between the raising and the clearing
	}
	return m, nil
}

// isNotice reports whether a diagnostic is about one event, and so is never cleared.
func (m *Message) isNotice() bool {
	switch m.condition.code {
	case messages.CodeInvalidEvent, messages.CodeOutOfOrder:
		return true
	case messages.CodeUnknownField:
		return !m.stands
	}
	return m.condition == condition{code: m.condition.code}
}

// JSON returns the message on one line. It is converted once, and only if someone reads it.
func (m *Message) JSON() []byte {
	m.once.Do(func() {
		s := wire.NewScanner(m.payload)
		if m.payload[0] == '{' && !bytes.ContainsAny(m.payload, "\r\n") {
			m.json = m.payload
			return
		}
		var root wire.Value
		s.Read(&root)
		w := wire.NewWriter(make([]byte, 0, 2*len(m.payload)), true)
		w.Copy(&root)
		m.json = w.Finish()
	})
	return m.json
}
