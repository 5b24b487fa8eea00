package sheet

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

type holdings struct {
	first    placed
	currency string
	order    []lots
	lots     map[string]int // by instrument, the place in order
}

// lots is a portfolio's rows of one instrument. They are added as exact fractions, so their order cannot matter.
type lots struct {
	placed
	id    string
	first float64
	sum   *big.Rat // nil while there is only one lot
}

func (l *lots) add(face string) {
	if l.sum == nil {
		l.sum, _ = new(big.Rat).SetString(formatNumber(l.first))
	}
	lot, _ := new(big.Rat).SetString(face)
	l.sum.Add(l.sum, lot)
}

func (l *lots) face() string {
	face := l.first
	if l.sum != nil {
		face, _ = l.sum.Float64()
	}
	return formatNumber(cmp.Or(face, 0)) // never −0
}

func (h *history) hold(d *day, p placed) {
	name, id := p.values["portfolio"], p.values["instrument"]
	if d.portfolios[name] == nil {
		d.portfolios[name] = &holdings{first: p, lots: map[string]int{}}
	}
	book := d.portfolios[name]
	book.currency = cmp.Or(p.values["portfolio_currency"], book.currency, p.set["portfolio_currency"])
	lot := lots{placed: p, id: id, first: p.values.figure("face")}
	switch at, held := book.lots[id]; {
	case !held:
		book.lots[id], book.order = len(book.order), append(book.order, lot)
	case book.order[at].sheet == p.sheet:
		h.assume(p.sheet, "another lot of a bond listed above, so added to it", p.line)
		book.order[at].add(p.values["face"])
	default:
		h.assume(p.sheet, "replaces the same holding in "+book.order[at].name(), p.line)
		book.order[at] = lot
	}
}

// holdUnread puts a holding with no terms in the place of each row that was refused, on the last date of its
// portfolio. The portfolio then counts it as unpriced, until a sheet that can be read closes it.
func (h *history) holdUnread(days []*day) {
	for _, s := range h.sheets {
		for _, rec := range s.unread {
			v := rec.fields.unpack()
			id := "unread: " + safetext.Clip(cmp.Or(v["instrument"], fmt.Sprint("line ", rec.line)), 60)
			stand := values{"portfolio": cmp.Or(v["portfolio"], s.Portfolio, defaultPortfolio), "instrument": id, "face": "1", "market_value": v["market_value"]}
			if face := v.figure("face"); face != 0 && math.Abs(face) <= messages.MaxFace {
				stand["face"] = v["face"]
			}
			for _, d := range slices.Backward(days) {
				book := d.portfolios[stand["portfolio"]]
				if book == nil {
					continue
				}
				if _, held := book.lots[id]; !held {
					h.hold(d, placed{s, &record{line: rec.line}, h.workspaces[0], stand})
					h.state(s, d.date, rec.line, stand)
				}
				break
			}
		}
	}
}

// holdingEvents returns a portfolio's own event, if it needs one, and the positions that follow it.
func (d *day) holdingEvents(name string, reload bool) (whole, rest []Event) {
	book, size := d.portfolios[name], 0
	listed, asOf := lists{}, ""
	if book.first.dated {
		asOf = d.date.String()
	}
	position := values{"portfolio": name, "as_of": asOf}
	for _, held := range book.order {
		id, face := held.id, held.face()
		// What one message cannot hold follows the reload as positions.
		size += len(id) + len(face) + len(`{"face":,"instrument":""},`)
		if reload && size < maxStepBytes {
			listed["holdings"] = append(listed["holdings"], values{"instrument": id, "face": face})
			continue
		}
		position["instrument"], position["face"] = id, face
		if held.sum == nil { // its row has been checked
			rest = append(rest, held.event(messages.KindPosition, position, nil))
		} else {
			rest = d.keep(rest, held.check(messages.KindPosition, position, nil))
		}
	}
	if reload || book.currency != "" {
		whole = d.keep(nil, book.first.check(messages.KindPortfolio, values{"id": name, "currency": book.currency, "as_of": asOf}, listed))
	}
	return whole, rest
}
