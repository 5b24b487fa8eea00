#!/usr/bin/env bash
# Times keyrate and QuantLib in turn on the standard book, and prints the best of
# three rounds with the ratios. Needs a C++ compiler and Debian's libquantlib0-dev.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"${CXX:-c++}" -O2 -std=c++17 bench/quantlib.cpp -lQuantLib -o "$work/quantlib"
go test -c -o "$work/state" ./state

for _ in 1 2 3; do
	echo "QuantLib $("$work/quantlib")"
	"$work/state" -test.run '^$' -test.bench '^Benchmark(Tick|CurveMove)$' -test.cpu 1
done | awk '
	function best(name, ns) { if (!(name in least) || ns < least[name]) least[name] = ns }
	function row(work) { printf "%-18s %12.0f %10.0f %7.0fx\n", work, least["QuantLib " work], least[work], least["QuantLib " work] / least[work] }
	$1 == "QuantLib" { best("QuantLib tick", $2); best("QuantLib curve move", $3) }
	$1 == "BenchmarkTick" { best("tick", $3) }
	$1 == "BenchmarkCurveMove" { best("curve move", $5) }
	END { printf "%-18s %12s %10s %8s\n", "ns a bond", "QuantLib", "keyrate", "ratio"; row("tick"); row("curve move") }'
