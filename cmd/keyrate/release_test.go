package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	releaseFiles  = "../../testdata/release"
	releaseInputs = releaseFiles + "/inputs"
)

var freeze = flag.String("freeze", "", "write testdata/release from the binary at this absolute path, which must be the release's")

// TestReleaseAnswersStand puts the requests in testdata/release to the binary, and wants the answers that the release gave.
func TestReleaseAnswersStand(t *testing.T) {
	t.Parallel()
	corrections := readCorrections(t)
	parts := map[string]func(*releaseCheck){
		"replay":   func(c *releaseCheck) { c.answers("replay") },
		"detail":   func(c *releaseCheck) { c.answers("detail") },
		"bond":     func(c *releaseCheck) { c.answers("bond") },
		"pnl":      func(c *releaseCheck) { c.answers("pnl") },
		"analysis": func(c *releaseCheck) { c.answers("analysis") },
		"live":     checkLiveAnswers,
		"pages":    checkPagedAnswers,
		"folder":   checkDataFolder,
	}
	finished := 0
	for name, check := range parts {
		t.Run(name, func(t *testing.T) {
			c := &releaseCheck{t: t, corrections: corrections}
			check(c)
			if !c.partial {
				finished++
			}
		})
	}
	// A correction may belong to an answer that -run left out.
	if finished < len(parts) || *freeze != "" {
		return
	}
	for _, unused := range corrections.unused() {
		t.Errorf("corrections.txt: %s matches no difference from the release", unused)
	}
}

func checkLiveAnswers(c *releaseCheck) {
	c.start(c.t.TempDir(), "--instruments")
	c.publish("book.jsonl", 1)
	c.answers("nats")
	c.answers("http")
}

// checkPagedAnswers makes a book whose holdings and standing diagnostics each fill several pages.
func checkPagedAnswers(c *releaseCheck) {
	const bonds = 2500
	var terms, prices, positions []string
	for i := range bonds {
		terms = append(terms, fmt.Sprintf(`{"kind":"instrument","id":"B%04d","convention":"UST","maturity":"%d-02-15","coupon_rate":0.04}`, i, 2027+i%30))
		prices = append(prices, fmt.Sprintf(`{"kind":"price","instrument":"B%04d","price":%d}`, i, 95+i%7))
		positions = append(positions, fmt.Sprintf(`{"kind":"position","portfolio":"large","instrument":"B%04d","face":%d}`, i, 1000+i))
	}
	log := `{"kind":"clock","date":"2025-03-12"}` + "\n"
	for _, events := range [][]string{terms, prices, positions} {
		log += "[" + strings.Join(events, ",") + "]\n"
	}
	path := filepath.Join(c.t.TempDir(), "large.jsonl")
	must(c.t, os.WriteFile(path, []byte(log), 0o600))
	c.start(c.t.TempDir())
	c.publish(path, 0)
	c.answers("pages")
}

// exchange is one request in a file of answers, with the text of its answer.
type exchange struct {
	name, request, answer string
}

func readExchanges(t *testing.T, path string) []exchange {
	t.Helper()
	var all []exchange
	for _, text := range strings.Split("\n"+strings.TrimSuffix(readFile(t, path), "\n"), "\n=== ")[1:] {
		name, rest, _ := strings.Cut(text, "\n")
		request, answer, _ := strings.Cut(rest, "\n")
		all = append(all, exchange{name, request, answer})
	}
	if len(all) == 0 {
		t.Fatalf("%s has no requests", path)
	}
	return all
}

// answers compares the answers in one file with those of the binary or, with -freeze, writes them.
func (c *releaseCheck) answers(file string) {
	path := filepath.Join(releaseFiles, "answers", file+".txt")
	var written strings.Builder
	for _, frozen := range readExchanges(c.t, path) {
		answer := frozen.answer
		asked := false
		c.t.Run(file+"-"+frozen.name, func(t *testing.T) {
			one := *c
			one.t = t
			answer = one.ask(frozen.request)
			asked = true
			if *freeze == "" {
				one.report(file+"/"+frozen.name, frozen.request, compareAnswers(frozen.request, frozen.answer, answer))
			}
		})
		c.partial = c.partial || !asked
		fmt.Fprintf(&written, "=== %s\n%s\n%s\n", frozen.name, frozen.request, answer)
	}
	if *freeze != "" {
		must(c.t, os.WriteFile(path, []byte(written.String()), 0o644))
	}
}

// report fails the test for the differences that no correction covers.
func (c *releaseCheck) report(name, request string, differences []difference) {
	const shown = 8
	var lines []string
	for _, d := range differences {
		if !c.corrections.cover(name, d) {
			lines = append(lines, d.String())
		}
	}
	if len(lines) > 0 {
		c.t.Errorf("%s differs from the release in %d places: %.200s\n%s", name, len(lines), request, strings.Join(lines[:min(shown, len(lines))], "\n"))
	}
}
