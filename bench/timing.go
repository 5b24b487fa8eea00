//go:build linux

package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// rounds is how often each side of a comparison is timed, in turn. The best counts, as
// the machine's other work only ever adds.
const rounds = 3

// best keeps the least time of each name.
type best map[string]float64

func (t best) note(name, ns string) {
	t.keep(name, must(strconv.ParseFloat(ns, 64)))
}

// noteEach notes the times that a program has printed, in the order of the names.
func (t best) noteEach(printed string, names ...string) {
	times := strings.Fields(printed)
	for i, name := range names {
		t.note(name, times[i])
	}
}

func (t best) keep(name string, ns float64) {
	if t[name] == 0 || ns < t[name] {
		t[name] = ns
	}
}

// time notes how long some work takes, for each of so many parts.
func (t best) time(name string, parts int, work func()) {
	began := time.Now()
	work()
	t.keep(name, float64(time.Since(began))/float64(parts))
}

var benchmarkLine = regexp.MustCompile(`(?m)^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+([\d.]+) ns/op(?:.*?\s([\d.]+) ns/(?:bond|tick))?`)

// run times a package's Go benchmarks, by the bond or tick if they report that.
func (t best) run(b *bench, pkg, tags, pattern string, flags ...string) {
	t.runBuilt(b.built(filepath.Base(pkg)+tags+".test", "go", "test", "-c", "-tags="+tags, pkg), pkg, tags, pattern, flags...)
}

// runBuilt notes the times under their names with a prefix.
func (t best) runBuilt(program, pkg, prefix, pattern string, flags ...string) {
	command := exec.Command(program, append([]string{"-test.run=^$", "-test.bench=" + pattern}, flags...)...)
	command.Dir, command.Stderr = pkg, os.Stderr
	for _, match := range benchmarkLine.FindAllStringSubmatch(string(must(command.Output())), -1) {
		t.note(prefix+match[1], cmp.Or(match[3], match[2]))
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func p99(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)*99/100] }
