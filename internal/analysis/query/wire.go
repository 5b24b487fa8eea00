package query

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// Request is a payload in either encoding, and what is needed to route it.
type Request struct {
	JSON     []byte
	Encoding messages.Encoding
	About    string // the portfolio or instrument, if any
	Cursor   string // set if it asks for a further page
}

// Read takes a JSON or MessagePack object. An empty payload is an empty object in the usual encoding.
func Read(payload []byte, usual messages.Encoding) (Request, error) {
	if len(bytes.TrimSpace(payload)) == 0 {
		return Request{JSON: []byte("{}"), Encoding: usual}, nil
	}
	var root wire.Value
	s := wire.NewScanner(payload)
	s.Read(&root)
	r := Request{Encoding: messages.JSON}
	switch err := s.Finish(); {
	case err != nil || root.Type != wire.Map:
		return r, fmt.Errorf(`a request is an object in JSON or MessagePack, such as {"portfolio":"ID"}: %w`, cmp.Or(err, errors.New("this is not one")))
	case s.TooDeep:
		return r, wire.ErrTooDeep
	case !s.IsJSON():
		r.Encoding = messages.MessagePack
	}
	named := map[string]string{}
	for key, v := range root.Fields {
		if v.Type == wire.String {
			named[string(key.Bytes)] = string(v.Bytes)
		}
	}
	r.JSON, r.About, r.Cursor = root.JSON(), cmp.Or(named["portfolio"], named["instrument"], named["id"]), named["cursor"]
	return r, nil
}

// counts are the fields whose numbers are integers. JSON does not tell 100 from 100.0, but MessagePack does.
var counts = map[string]bool{
	"seq": true, "positions": true, "unpriced": true, "flags": true, "detail_missing": true, "benchmark_unpriced": true, "benchmark_flags": true,
	"coupon_freq": true, "settlement_days": true,
}

// Encode returns a JSON reply in an encoding.
func Encode(reply []byte, encoding messages.Encoding) []byte {
	if encoding == messages.JSON {
		return reply
	}
	w := wire.NewWriter(make([]byte, 0, len(reply)), false)
	root, _ := wire.Parse(reply) // the reply is our own
	pack(w, root, false)
	return w.Finish()
}

func pack(w *wire.Writer, v wire.Value, count bool) {
	switch {
	case v.Type == wire.Map:
		w.Map()
		for key, value := range v.Fields {
			pack(w.Key(string(key.Bytes)), value, count || counts[string(key.Bytes)])
		}
		w.End()
	case v.Type == wire.Array:
		w.Array()
		for _, member := range v.Items {
			pack(w, member, count)
		}
		w.End()
	case v.Type == wire.Int && !count:
		w.Float(v.Float)
	default:
		w.Copy(&v)
	}
}
