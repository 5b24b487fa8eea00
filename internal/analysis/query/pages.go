package query

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// A long reply is cut between the members of its lists. The first page has every field, with the
// start of each list, and the others have the header and more of the lists. All but the last have
// "next", the cursor of the one after.
//
// The standing diagnostics are cut and collected by the same code. Their clients expect a bare
// list, which has no place for a cursor, so they go on by offset until they have the total.

// TotalHeader is the header of a page of standing diagnostics that says how many there are.
const TotalHeader = "Keyrate-Total"

// WaitingHeader on a request says that its sender listens on the reply subject only while it
// wants the answer, and ignores the empty messages with which a processor checks that.
const WaitingHeader = "Keyrate-Waiting"

var header = []string{"kind", "seq", "time", "date", "epoch"}

// overhead allows for what a member or a field takes besides its text.
const overhead = 24

// room is what is left of a page.
type room struct {
	bytes int
	empty bool // an empty page takes a member of any size, or the pages would never end
}

func (r *room) take(member []byte) bool {
	size := len(member) + overhead
	if size > r.bytes && !r.empty {
		return false
	}
	r.bytes -= size
	r.empty = false
	return true
}

// field is a field of a reply. If it is a list, it has the members that are yet to be written.
type field struct {
	name  string
	value wire.Value
	list  []wire.Value
}

func fieldsOf(page []byte) (all []field) {
	root, _ := wire.Parse(page) // it is our own, or has been read as JSON
	for key, value := range root.Fields {
		f := field{name: string(key.Bytes), value: value}
		if value.Type == wire.Array {
			for _, member := range value.Items {
				f.list = append(f.list, member)
			}
		}
		all = append(all, f)
	}
	return all
}

func (f *field) write(w *wire.Writer, members int) {
	w.Key(f.name)
	if f.value.Type != wire.Array {
		w.Copy(&f.value)
		return
	}
	w.Array()
	for i := range f.list[:members] {
		w.Copy(&f.list[i])
	}
	w.End()
	f.list = f.list[members:]
}

func split(reply []byte, pageBytes int, cursor func(page int) string) (pages [][]byte) {
	all := fieldsOf(reply)
	left := room{bytes: pageBytes}
	for _, f := range all {
		if f.value.Type != wire.Array {
			left.bytes -= len(f.value.Bytes) + overhead
		}
	}
	for more := true; more; left = (room{bytes: pageBytes, empty: true}) {
		w := wire.NewWriter(nil, true)
		w.Map()
		for i := range all {
			f, n := &all[i], 0
			for n < len(f.list) && left.take(f.list[n].Bytes) {
				n++
			}
			if len(pages) == 0 || n > 0 || slices.Contains(header, f.name) {
				f.write(w, n)
			}
		}
		more = slices.ContainsFunc(all, func(f field) bool { return len(f.list) > 0 })
		if more {
			w.Key("next").String(cursor(len(pages) + 1))
		}
		w.End()
		pages = append(pages, w.Finish())
	}
	return pages
}

// StandingPage returns a JSON list of the diagnostics that fit a page, from an offset on.
func StandingPage(standing []messages.Diagnostic, offset uint, epoch string, pageBytes int) []byte {
	var page [][]byte
	left := room{bytes: pageBytes, empty: true}
	for _, d := range standing[min(offset, uint(len(standing))):] {
		d.Epoch = epoch
		member := messages.JSON.AppendOutput(nil, &d)
		if !left.take(member) {
			break
		}
		page = append(page, member)
	}
	return fmt.Appendf(nil, "[%s]", bytes.Join(page, []byte(",")))
}

// Collect puts a JSON request, asks for each further page, and returns the whole reply as one object.
// The standing diagnostics are in its field "standing". Ask returns a page and its TotalHeader, if any.
func Collect(request []byte, ask func(request []byte) (page []byte, total string, err error)) ([]byte, error) {
	var pages [][]byte
	for offset := 0; ; {
		text, total, err := ask(request)
		if err != nil {
			return nil, err
		}
		if total != "" {
			text = fmt.Appendf(nil, `{"standing":%s}`, text)
		}
		var page struct {
			Message  string `json:"error"`
			Code     coded.Code
			Next     string
			Standing []struct{}
		}
		if err := json.Unmarshal(text, &page); err != nil {
			return nil, err
		}
		pages = append(pages, text)
		offset += len(page.Standing)
		switch count, _ := strconv.Atoi(total); {
		case page.Message != "":
			return nil, page.Code.Errorf("%s", page.Message)
		case page.Next != "":
			request = fmt.Appendf(nil, `{"cursor":%q}`, page.Next)
		case len(page.Standing) > 0 && offset < count:
			request = fmt.Appendf(nil, `{"offset":%d}`, offset)
		default:
			return join(pages), nil
		}
	}
}

func join(pages [][]byte) []byte {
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
