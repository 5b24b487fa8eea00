//go:build linux

package main

import (
	"cmp"
	"os"
)

// quantLibProgram builds one of the programs in bench/quantlib.
func (b *bench) quantLibProgram(name string) string {
	return b.built(name, cmp.Or(os.Getenv("CXX"), "c++"), "-O2", "-std=c++17", "bench/quantlib/"+name+".cpp", "-lQuantLib")
}

func (b *bench) timeQuantLib() {
	b.quantLib.noteEach(output(b.quantLibProgram("harness")), "tick", "move")
}

func (b *bench) pricing() {
	t := best{}
	for range rounds {
		b.timeQuantLib()
		t.noteEach(output(b.quantLibProgram("harness"), "callable"), "tree")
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
	for range rounds {
		t.noteEach(output(b.quantLibProgram("swaps")), "move", "build")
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
