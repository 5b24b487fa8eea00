package live

import (
	"bytes"
	"cmp"
	"errors"
	"regexp"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// Message is an output as it was published. Only the fields that place it on the board are
// decoded, so kinds and fields that this version does not know pass through.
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
	root, err := wire.Parse(payload)
	if err != nil || root.Type != wire.Map {
		return nil, cmp.Or(err, errors.New("it is not an object"))
	}
	text := map[string]string{}
	for key, v := range root.Fields {
		if key.Type == wire.String && v.Type == wire.String {
			text[string(key.Bytes)] = string(v.Bytes)
		}
	}
	m := &Message{
		Kind: messages.Kind(text["kind"]), payload: payload, epoch: text["epoch"], cleared: text["status"] == string(messages.StatusCleared),
		condition: condition{messages.Code(text["code"]), text["instrument"], text["portfolio"], text["curve"], text["currency"], text["limit"]},
	}
	m.time, _ = time.Parse(time.RFC3339, text["time"]) // a missing time stays zero, and so is never the newest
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
	case messages.CodeInvalidEvent, messages.CodeOutOfOrder, messages.CodeSuperseded, messages.CodeCouponRounded, messages.CodeCloseRestated,
		messages.CodeOffMarketTrade, messages.CodeTradesOverwritten, messages.CodeTradeReplaced, messages.CodeTradeUnknown, messages.CodeTradeInPosition:
		return true
	case messages.CodeUnknownField:
		return !m.stands
	}
	return m.condition == condition{code: m.condition.code}
}

// JSON returns the message on one line. It is converted once, and only if someone reads it.
func (m *Message) JSON() []byte {
	m.once.Do(func() {
		m.json = m.payload
		if m.payload[0] != '{' || bytes.ContainsAny(m.payload, "\r\n") {
			root, _ := wire.Parse(m.payload) // readMessage has checked it
			m.json = root.JSON()
		}
	})
	return m.json
}
