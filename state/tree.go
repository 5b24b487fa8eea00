package state

import (
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// link is a portfolio's tie to its parent or its benchmark, which may not have come yet.
type link struct {
	id      string
	to      *portfolio // nil until it comes
	unknown bool       // as was last reported
}

// relatives is a portfolio's place in the firm.
type relatives struct {
	parent, benchmark link
	children          []*portfolio // in order of id
	followers         []*portfolio // those whose benchmark it is, in order of id
}

// tree lists portfolios by the id that they name as parent or as benchmark, whether or not that has come.
type tree struct {
	children, followers map[string][]*portfolio
	elsewhere           map[string]bool // in an extract, the parents and benchmarks that had come to the whole book
}

func (t *tree) isEmpty() bool { return len(t.children)+len(t.followers) == 0 }

// lineage yields a portfolio and then its ancestors.
func (p *portfolio) lineage(yield func(*portfolio) bool) {
	for p != nil && yield(p) {
		p = p.parent.to
	}
}

// family returns a portfolio and its descendants, each before its children.
func (p *portfolio) family() []*portfolio {
	all := []*portfolio{p}
	for _, child := range p.children {
		all = append(all, child.family()...)
	}
	return all
}

func (p *portfolio) childIDs() []string {
	return convertAll(p.children, func(child *portfolio) string { return child.id })
}

// checkRelatives refuses a parent or a benchmark that the book cannot take.
func (b *Book) checkRelatives(e *messages.Portfolio) *messages.Invalid {
	if e.Benchmark != nil && *e.Benchmark == e.ID {
		return refuse("benchmark", "%q cannot be its own benchmark; name another portfolio", e.ID)
	}
	if e.Parent == nil || *e.Parent == "" {
		return nil
	}
	levels := b.levelsFrom(e.ID)
	for id := *e.Parent; id != ""; levels++ {
		if id == e.ID {
			return refuse("parent", "%q under %q would make a cycle, as it would then be under itself", e.ID, *e.Parent)
		}
		ancestor := b.portfolios[id]
		id = ""
		if ancestor != nil {
			id = ancestor.parent.id
		}
	}
	if levels > maxLevels {
		return refuse("parent", "%q under %q would make a tree %d deep, over the limit of %d", e.ID, *e.Parent, levels, maxLevels)
	}
	return nil
}

// levelsFrom counts the levels of the tree that starts at an id.
func (b *Book) levelsFrom(id string) (levels int) {
	for _, child := range b.tree.children[id] {
		levels = max(levels, b.levelsFrom(child.id))
	}
	return levels + 1
}

// refile moves a portfolio from one id's list to another's. An empty id has no list.
func refile(lists map[string][]*portfolio, p *portfolio, from, to string) {
	if from != "" {
		unlist(lists, from, p)
	}
	if to != "" {
		i, _ := slices.BinarySearchFunc(lists[to], p, byPortfolioID)
		lists[to] = slices.Insert(lists[to], i, p)
	}
}

func (b *Book) setParent(p *portfolio, id string) {
	old := p.parent
	if id == old.id {
		return
	}
	b.catchUpAll()
	refile(b.tree.children, p, old.id, id)
	p.parent.id, p.parent.to = id, b.portfolios[id]
	b.countFamily(old.to, p, -1)
	b.countFamily(p.parent.to, p, 1)
	b.relink(p, old.to, p.parent.to)
}

func (b *Book) setBenchmark(p *portfolio, id string) {
	old := p.benchmark
	if id == old.id {
		return
	}
	b.catchUpAll()
	refile(b.tree.followers, p, old.id, id)
	p.benchmark.id, p.benchmark.to = id, b.portfolios[id]
	b.relink(p, old.to, p.benchmark.to)
	b.matchActiveLimits(p)
}

// adopt ties a portfolio that has just come to those that named it before.
func (b *Book) adopt(p *portfolio) {
	if len(b.tree.children[p.id])+len(b.tree.followers[p.id]) > 0 {
		b.catchUpAll()
	}
	for _, child := range b.tree.children[p.id] {
		child.parent.to = p
		b.countFamily(p, child, 1)
	}
	for _, follower := range b.tree.followers[p.id] {
		follower.benchmark.to = p
	}
	b.relink(slices.Concat([]*portfolio{p}, b.tree.children[p.id], b.tree.followers[p.id])...)
	b.matchActiveLimits(p)
}

// countFamily adds the currencies of a child's family to a parent and its ancestors, or takes them away.
func (b *Book) countFamily(parent, child *portfolio, sign int) {
	for currency, holdings := range child.currencies {
		b.countCurrency(parent, currency, sign*holdings)
	}
}

// relink follows a change of some portfolios' ties. Any of them may be nil.
func (b *Book) relink(changed ...*portfolio) {
	b.readings++ // so that those who have been told of a change are told again, with their new relatives
	b.monitor.forgetWatches()
	changed = slices.DeleteFunc(changed, func(p *portfolio) bool { return p == nil })
	for _, p := range changed {
		p.children, p.followers = b.tree.children[p.id], b.tree.followers[p.id]
	}
	for _, p := range changed {
		b.touchPortfolio(p)
	}
}

// links yields each of a portfolio's ties, with the code that says that it leads nowhere.
func (p *portfolio) links(yield func(messages.Code, *link) bool) {
	if yield(messages.CodeUnknownParent, &p.parent) {
		yield(messages.CodeUnknownBenchmark, &p.benchmark)
	}
}

// hasCome says that a link's portfolio is in this book, or in the whole book that this is an extract of.
func (b *Book) hasCome(l *link) bool { return l.to != nil || b.tree.elsewhere[l.id] }

func (b *Book) reviewLinks(p *portfolio) {
	for code, l := range p.links {
		unknown := l.id != "" && !b.hasCome(l)
		if unknown != l.unknown {
			l.unknown = unknown
			b.step.add(l.diagnostic(code, p))
		}
	}
}

func (l *link) diagnostic(code messages.Code, p *portfolio) messages.Diagnostic {
	d := newDiagnostic(code, l.unknown)
	d.Portfolio = p.id
	const cure = "check the id, or send a portfolio event for it"
	switch {
	case !l.unknown:
		d.Message = fmt.Sprintf("%s no longer applies to portfolio %q", code, p.id)
	case code == messages.CodeUnknownParent:
		d.Message = fmt.Sprintf("the parent of portfolio %q, %q, has not come, so its positions count in no total or limit above it; %s", p.id, l.id, cure)
	default:
		d.Message = fmt.Sprintf("the benchmark of portfolio %q, %q, has not come, so its active risk is null; %s", p.id, l.id, cure)
	}
	return d
}
