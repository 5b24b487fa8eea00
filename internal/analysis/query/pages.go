package query

import (
	"crypto/rand"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/wire"
)

const (
	keepPages    = time.Minute
	maxKeptBytes = 256 << 20
)

// Pager cuts long replies into pages, and keeps those after the first until they are asked for.
// Each page is an object. The first has every field, with the start of each list; the others
// have the header and more of the lists. All but the last have "next", the cursor of the one after.
type Pager struct {
	shard, pageBytes int

	mu    sync.Mutex
	kept  map[string]keptPage
	bytes int
}

type keptPage struct {
	text  []byte
	until time.Time
}

// NewPager returns a pager whose cursors name a shard.
func NewPager(shard, pageBytes int) *Pager {
	return &Pager{shard: shard, pageBytes: pageBytes, kept: map[string]keptPage{}}
}

// ShardOf returns the shard that gave out a cursor, or a vast number if none did.
func ShardOf(cursor string) int {
	digits, _, _ := strings.Cut(cursor, ".")
	if shard, err := strconv.ParseUint(digits, 10, 16); err == nil {
		return int(shard)
	}
	return math.MaxInt
}

// First returns a reply's first page, with the log's epoch added.
func (p *Pager) First(reply []byte, epoch string) ([]byte, error) {
	reply = fmt.Appendf(reply[:len(reply)-1], `,"epoch":%q}`, epoch)
	if len(reply) <= p.pageBytes {
		return reply, nil
	}
	name := rand.Text()
	cursor := func(page int) string { return fmt.Sprintf("%d.%s.%d", p.shard, name, page) }
	pages := split(reply, p.pageBytes, cursor)

	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(p.kept, func(_ string, page keptPage) bool {
		if now.After(page.until) {
			p.bytes -= len(page.text)
		}
		return now.After(page.until)
	})
	if p.bytes+len(reply) > maxKeptBytes {
		return nil, coded.Busy.Errorf("this reply of %d MiB and those that wait to be read are over the limit of %d MiB; ask again in a minute, or for less",
			len(reply)>>20, maxKeptBytes>>20)
	}
	for i, page := range pages[1:] {
		p.kept[cursor(i+1)], p.bytes = keptPage{page, now.Add(keepPages)}, p.bytes+len(page)
	}
	return pages[0], nil
}

// Page returns a further page, once.
func (p *Pager) Page(cursor string) ([]byte, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	page, ok := p.kept[cursor]
	if !ok {
		return nil, coded.NotFound.Errorf("the cursor is unknown, used or over a minute old; ask the query again")
	}
	delete(p.kept, cursor)
	p.bytes -= len(page.text)
	return page.text, nil
}

type field struct {
	name  string
	value wire.Value
	list  []wire.Value
}

func fieldsOf(page []byte) (all []field) {
	for name, value := range fields(parse(page)) {
		f := field{name: name, value: value}
		if value.Type == wire.Array {
			f.list = slices.Collect(members(value))
		}
		all = append(all, f)
	}
	return all
}

func (f *field) write(w *wire.Writer, members int) {
	if w.Key(f.name); f.value.Type != wire.Array {
		w.Copy(&f.value)
		return
	}
	w.Array()
	for i := range f.list[:members] {
		w.Copy(&f.list[i])
	}
	w.End()
}

var header = []string{"kind", "seq", "time", "date", "epoch"}

func split(reply []byte, pageBytes int, cursor func(page int) string) (pages [][]byte) {
	const overhead = 24 // of a member or a field, besides its text
	all := fieldsOf(reply)
	for more := true; more; {
		w, room, taken := wire.NewWriter(nil, true), pageBytes, 0
		for _, f := range all {
			if len(pages) == 0 && f.value.Type != wire.Array {
				room -= len(f.value.Bytes) + overhead
			}
		}
		w.Map()
		more = false
		for i := range all {
			f, n := &all[i], 0
			for ; n < len(f.list) && (room >= len(f.list[n].Bytes)+overhead || taken == 0 && len(pages) > 0); n++ {
				room, taken = room-len(f.list[n].Bytes)-overhead, taken+1
			}
			if len(pages) == 0 || n > 0 || slices.Contains(header, f.name) {
				f.write(w, n)
			}
			f.list = f.list[n:]
			more = more || len(f.list) > 0
		}
		if more {
			w.Key("next").String(cursor(len(pages) + 1))
		}
		w.End()
		pages = append(pages, w.Finish())
	}
	return pages
}

// Join puts the JSON pages of a reply together again.
func Join(pages [][]byte) []byte {
	if len(pages) == 1 {
		return pages[0]
	}
	all := fieldsOf(pages[0])
	for _, page := range pages[1:] {
		for _, more := range fieldsOf(page) {
			if i := slices.IndexFunc(all, func(f field) bool { return f.name == more.name }); i >= 0 {
				all[i].list = append(all[i].list, more.list...)
			}
		}
	}
	w := wire.NewWriter(nil, true)
	w.Map()
	for i := range all {
		if all[i].name != "next" {
			all[i].write(w, len(all[i].list))
		}
	}
	w.End()
	return w.Finish()
}
