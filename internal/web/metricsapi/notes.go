package metricsapi

import (
	"fmt"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// The codes that only an answer has, besides the stream's.
const (
	codeUnusedField    messages.Code = "unused_field"
	codeGroupUnmatched messages.Code = "group_unmatched"
	codeKRDSum         messages.Code = "krd_sum_mismatch"
	codeOmitted        messages.Code = "diagnostics_omitted"
)

// note is a diagnostic in an answer.
type note struct {
	code                       messages.Code
	instrument, field, message string
}

// notes keeps the first few of each code, so that a common one cannot crowd out a rare one.
type notes struct {
	kept    []note
	counts  map[messages.Code]int
	omitted int
}

func (n *notes) add(next note) {
	if n.counts == nil {
		n.counts = map[messages.Code]int{}
	}
	n.counts[next.code]++
	if n.counts[next.code] > maxNotes {
		n.omitted++
		return
	}
	n.kept = append(n.kept, next)
}

func (n *notes) join(more *notes) {
	n.omitted += more.omitted
	for _, next := range more.kept {
		n.add(next)
	}
}

func (n *notes) write(w *wire.Writer) {
	w.Key("diagnostics").Array()
	for _, kept := range n.kept {
		kept.write(w)
	}
	if n.omitted > 0 {
		note{code: codeOmitted, message: fmt.Sprintf("%d more are not listed, as each code gets at most %d", n.omitted, maxNotes)}.write(w)
	}
	w.End()
}

func (n note) write(w *wire.Writer) {
	w.Map()
	w.Key("code").String(string(n.code))
	w.Key("message").String(n.message)
	writeIfSet(w, "instrument", n.instrument)
	writeIfSet(w, "field", n.field)
	w.End()
}

func writeIfSet(w *wire.Writer, name, text string) {
	if text != "" {
		w.Key(name).String(text)
	}
}
