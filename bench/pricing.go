//go:build linux

package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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

func (b *bench) harness() string {
	return b.built("quantlib", cmp.Or(os.Getenv("CXX"), "c++"), "-O2", "-std=c++17", "bench/quantlib/harness.cpp", "-lQuantLib")
}

func (b *bench) timeQuantLib() {
	times := strings.Fields(output(b.harness()))
	b.quantLib.note("tick", times[0])
	b.quantLib.note("move", times[1])
}

func (b *bench) pricing() {
	t := best{}
	for range rounds {
		b.timeQuantLib()
		t.note("tree", strings.TrimSpace(output(b.harness(), "callable")))
		t.run(b, "./state", "", "^Benchmark(Tick|CurveMove|Types)$", "-test.cpu=1")
		t.run(b, "./state", "purego", "^BenchmarkCurveMove$", "-test.cpu=1")
		t.run(b, "./state", "", "^BenchmarkLargeCurveMove$", "-test.cpu=2")
	}
	faster("tick, one thread : QuantLib", t["Tick"], b.quantLib["tick"], atLeast(2000))
	faster("curve move, a bond, one thread : QuantLib", t["CurveMove"], b.quantLib["move"], atLeast(3000))
	faster("curve move, a bond : plain Go kernel", t["CurveMove"], t["puregoCurveMove"], atLeast(3))
	faster("curve move on 100,000 bonds, two cores : one", t["LargeCurveMove/all-cores"], t["LargeCurveMove/one-core"], atLeast(1.7))
	for _, kind := range []string{"bill", "floater", "linker"} {
		slower(kind+"'s tick : a bullet's", t["Types/"+kind], t["Types/bullet"], atMost(3))
	}
	for _, kind := range []string{"step-up", "sinker"} {
		slower(kind+"'s tick : a bullet's", t["Types/"+kind], t["Types/bullet"], atMost(1.5))
	}
	slower("pool's tick : a bullet's", t["Types/pool"], t["Types/bullet"], atMost(40))
	faster("10-year callable's tick : QuantLib's tree", t["Types/callable"], t["tree"], atLeast(500))
	slower("the same, callable on any day : on coupon dates", t["Types/any-day"], t["Types/callable"], target{})
}

func (b *bench) swaps() {
	t := best{}
	harness := b.built("quantlib-swaps", cmp.Or(os.Getenv("CXX"), "c++"), "-O2", "-std=c++17", "bench/quantlib/swaps.cpp", "-lQuantLib")
	for range rounds {
		times := strings.Fields(output(harness))
		t.note("move", times[0])
		t.note("build", times[1])
		t.run(b, "./state", "", "^BenchmarkSwap", "-test.cpu=1")
	}
	faster("curve move on 10,000 swaps, a swap : QuantLib", t["SwapsCurveMove"], t["move"], atLeast(2000))
	faster("30-quote SOFR curve with Jacobian : QuantLib", t["SwapCurve"], t["build"], atLeast(100))
}

func (b *bench) scale() {
	t := best{}
	for range rounds {
		t.run(b, "./state", "", "^Benchmark(Scale|LimitsAndAttribution)$", "-test.cpu=1", "-test.benchtime=500ms")
	}
	for _, what := range []string{"bonds", "positions", "portfolios"} {
		slower("tick and rollups, 10 × "+what+" : base", t["Scale/"+what+"/tick"], t["Scale/base/tick"], atMost(2))
		slower("curve move and rollups, 10 × "+what+" : base", t["Scale/"+what+"/move"], t["Scale/base/move"], atMost(10))
	}
	faster("applying ticks with limits and attribution : without", t["LimitsAndAttribution"], t["Scale/base/tick"], atLeast(0.8))
}

func (b *bench) requests() {
	t := best{}
	for range rounds {
		t.run(b, "./internal/web/metricsapi", "", ".")
		t.run(b, "./internal/analysis/query", "", "^BenchmarkWhatIf$/scenarios")
	}
	slower("metrics request, 500 instruments : its budget", t["Portfolio/500"], 10e6, atMost(1))
	slower("metrics request, 20,000 instruments : its budget", t["Portfolio/20000"], 400e6, atMost(1))
	slower("250 scenarios on 10,000 bonds : its budget", t["WhatIf/250-scenarios"], 1e9, atMost(1))
}
