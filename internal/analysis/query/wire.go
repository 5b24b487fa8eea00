package query

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"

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
	for name, v := range fields(root) {
		if v.Type == wire.String {
			named[name] = string(v.Bytes)
		}
	}
	w := wire.NewWriter(nil, true)
	w.Copy(&root)
	r.JSON, r.About, r.Cursor = w.Finish(), cmp.Or(named["portfolio"], named["instrument"], named["id"]), named["cursor"]
	return r, nil
}

func parse(text []byte) (root wire.Value) {
	s := wire.NewScanner(text)
	s.Read(&root)
	return root
}

func fields(object wire.Value) iter.Seq2[string, wire.Value] {
	return func(yield func(string, wire.Value) bool) {
		var key, value wire.Value
		for s, m := object.Open(); s.More(&m); {
			s.Key(&key)
			name := string(key.Bytes)
			s.Read(&value)
			if !yield(name, value) {
				return
			}
		}
	}
}

func members(array wire.Value) iter.Seq[wire.Value] {
	return func(yield func(wire.Value) bool) {
		var member wire.Value
		for s, m := array.Open(); s.More(&m); {
			s.Read(&member)
			if !yield(member) {
				return
			}
		}
	}
}

// counts are the fields whose numbers are integers. JSON does not tell 100 from 100.0, but MessagePack does.
var counts = map[string]bool{"seq": true, "positions": true, "unpriced": true, "flags": true, "detail_missing": true}

// Encode returns a JSON reply in an encoding.
func Encode(reply []byte, encoding messages.Encoding) []byte {
	if encoding == messages.JSON {
		return reply
	}
	w := wire.NewWriter(make([]byte, 0, len(reply)), false)
	pack(w, parse(reply), false)
	return w.Finish()
}

func pack(w *wire.Writer, v wire.Value, count bool) {
	switch {
	case v.Type == wire.Map:
		w.Map()
		for name, value := range fields(v) {
			pack(w.Key(name), value, count || counts[name])
		}
		w.End()
	case v.Type == wire.Array:
		w.Array()
		for member := range members(v) {
			pack(w, member, count)
		}
		w.End()
	case v.Type == wire.Int && !count:
		w.Float(v.Float)
	default:
		w.Copy(&v)
	}
}
