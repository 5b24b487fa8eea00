package query

import (
	"crypto/rand"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
)

const (
	keepPages    = time.Minute
	maxKeptBytes = 256 << 20
	// A reader asks for each page at once, so after this long its pages may make way for others.
	abandonedAfter = 2 * time.Second
)

// Pager cuts long replies into pages, and keeps those after the first until they are asked for.
type Pager struct {
	shard, pageBytes int

	mu    sync.Mutex
	kept  map[string]keptPage // by cursor
	bytes int
}

type keptPage struct {
	text []byte
	read *time.Time // when any page of its reply was last given out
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
	if p.bytes+len(reply) > maxKeptBytes {
		p.dropAbandoned()
	}
	if p.bytes+len(reply) > maxKeptBytes {
		return nil, coded.Busy.Errorf("this reply of %d MiB and those that wait to be read are over the limit of %d MiB; ask again in a moment, or for less",
			len(reply)>>20, maxKeptBytes>>20)
	}
	read := new(time.Now())
	for i, page := range pages[1:] {
		p.kept[cursor(i+1)] = keptPage{page, read}
		p.bytes += len(page)
		time.AfterFunc(keepPages, func() { _, _ = p.Page(cursor(i + 1)) }) // asking for a page drops it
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
	*page.read = time.Now()
	return page.text, nil
}

func (p *Pager) dropAbandoned() {
	for cursor, page := range p.kept {
		if time.Since(*page.read) > abandonedAfter {
			delete(p.kept, cursor)
			p.bytes -= len(page.text)
		}
	}
}
