package messages

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

// DefaultPrefix starts every subject and stream name unless another is chosen.
const DefaultPrefix = "keyrate"

var prefixPattern = regexp.MustCompile(`^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$`)

const maxPrefixBytes = 64

// Subjects names the subjects and streams under one prefix. The zero value uses DefaultPrefix.
type Subjects struct {
	prefix string
}

// NewSubjects checks a prefix: words of letters, digits, _ and -, joined by dots.
func NewSubjects(prefix string) (Subjects, error) {
	if len(prefix) > maxPrefixBytes || !prefixPattern.MatchString(prefix) {
		return Subjects{}, fmt.Errorf("prefix %s must be up to %d letters, digits, _ or -, with single dots between words", quote([]byte(prefix)), maxPrefixBytes)
	}
	return Subjects{prefix}, nil
}

func (s Subjects) root() string { return cmp.Or(s.prefix, DefaultPrefix) }

// In is the subject to which events of a kind are published.
func (s Subjects) In(kind Kind) string { return s.root() + ".in." + token(string(kind)) }

// KindOf returns the kind that an input subject names, or "" for any other subject.
func (s Subjects) KindOf(subject string) Kind {
	rest, ours := strings.CutPrefix(subject, s.root())
	rest, input := strings.CutPrefix(rest, ".in.")
	if !ours || !input {
		return ""
	}
	kind, _, _ := strings.Cut(rest, ".")
	return Kind(kind)
}

// Of is the subject on which an output is published.
func (s Subjects) Of(o Output) string { return o.subject(s) }

func (p *PortfolioRisk) subject(s Subjects) string  { return s.Portfolio(p.Portfolio) }
func (r *InstrumentRisk) subject(s Subjects) string { return s.Instrument(r.Instrument) }
func (d *Diagnostic) subject(s Subjects) string {
	return s.root() + ".diag." + token(string(d.Code)) + "." + token(cmp.Or(d.Instrument, d.Portfolio, d.Curve))
}

// Portfolio is the subject of a portfolio's risk.
func (s Subjects) Portfolio(id string) string { return s.root() + ".risk.portfolio." + token(id) }

// Instrument is the subject of an instrument's risk.
func (s Subjects) Instrument(id string) string { return s.root() + ".risk.instrument." + token(id) }

// Attribution is the subject of a portfolio's P&L so far in the day.
func (s Subjects) Attribution(id string) string { return s.root() + ".risk.attribution." + token(id) }

// Close is the subject of a portfolio's final attribution for a date.
func (s Subjects) Close(id string, date Date) string {
	return s.root() + ".risk.close." + token(id) + "." + date.String()
}

// AllIn matches every input subject.
func (s Subjects) AllIn() string { return s.root() + ".in.>" }

// AllRisk matches every risk subject.
func (s Subjects) AllRisk() string { return s.root() + ".risk.>" }

// AllPortfolios matches the risk of every portfolio.
func (s Subjects) AllPortfolios() string { return s.root() + ".risk.portfolio.*" }

// AllDiagnostics matches every diagnostic.
func (s Subjects) AllDiagnostics() string { return s.root() + ".diag.>" }

// AllHeartbeats matches the heartbeat of every processor.
func (s Subjects) AllHeartbeats() string { return s.root() + ".status.*" }

// Query is the subject on which a query is answered.
func (s Subjects) Query(name string) string { return s.root() + ".query." + token(name) }

// LeaseBucket names the key-value bucket that says which processors publish.
func (s Subjects) LeaseBucket() string { return s.stream("_LEASES") }

// SnapshotBucket names the object store that holds snapshots.
func (s Subjects) SnapshotBucket() string { return s.stream("_SNAPSHOTS") }

// InStream names the stream that holds the log of input.
func (s Subjects) InStream() string { return s.stream("_IN") }

// RiskStream names the stream that holds the latest risk.
func (s Subjects) RiskStream() string { return s.stream("_RISK") }

// DiagStream names the stream that holds diagnostics.
func (s Subjects) DiagStream() string { return s.stream("_DIAG") }

func (s Subjects) stream(suffix string) string {
	return strings.ToUpper(strings.ReplaceAll(s.root(), ".", "_")) + suffix
}

// beyondQuery encodes what a URL's query leaves as it is, or writes as a plus.
var beyondQuery = strings.NewReplacer(".", "%2E", "~", "%7E", "+", "%20")

// token percent-encodes an id, so that it is one word of a subject and never a wildcard.
func token(id string) string { return cmp.Or(beyondQuery.Replace(url.QueryEscape(id)), "_") }
