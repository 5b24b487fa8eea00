package eventfile

import (
	"bytes"
	"unicode/utf8"

	"github.com/keyrate/keyrate/messages"
)

// tickParser reads the usual line of a long log, a plain price, in one pass and with few allocations.
type tickParser struct {
	decoder messages.Decoder
	prices  []messages.Price // room for those to come
	items   []messages.Item
}

// parse reports false for any line that might need more care. Its entries have no payloads.
func (p *tickParser) parse(line []byte) (entry, bool) {
	isPrice := bytes.HasPrefix(line, []byte(`{"kind":"price",`)) || bytes.HasPrefix(line, []byte(`{"kind": "price",`))
	if !isPrice || !isPlain(line) {
		return entry{}, false
	}
	item := &p.decoder.Decode(messages.KindPrice, line).Items[0]
	if item.Invalid != nil || item.Unknown != nil {
		return entry{}, false
	}
	if len(p.prices) == 0 {
		const slab = 128
		p.prices, p.items = make([]messages.Price, slab), make([]messages.Item, slab)
	}
	p.prices[0] = *item.Event.(*messages.Price)
	p.items[0].Kind, p.items[0].Event = messages.KindPrice, &p.prices[0]
	e := entry{items: p.items[:1:1]}
	p.prices, p.items = p.prices[1:], p.items[1:]
	return e, true
}

// isPlain says that a line has no accent or escape, and no field that places it in a log.
func isPlain(line []byte) bool {
	var found byte
	for _, c := range line {
		found |= marks[c]
	}
	if found == mayBePlace {
		return !bytes.Contains(line, []byte(`seq"`)) && !bytes.Contains(line, []byte(`stream_time"`))
	}
	return found == 0
}

const accentOrEscape, mayBePlace = 1, 2

var marks = func() (all [256]byte) {
	for c := utf8.RuneSelf; c < len(all); c++ {
		all[c] = accentOrEscape
	}
	all['\\'], all['q'], all['_'] = accentOrEscape, mayBePlace, mayBePlace
	return all
}()
