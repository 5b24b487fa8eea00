//go:build linux

package main

import "fmt"

const layout = "%-52s %12s %12s %9s %9s  %s\n"

// target is a bound on a ratio. The zero target is none.
type target struct {
	sign  string
	bound float64
}

func atLeast(bound float64) target { return target{"≥", bound} }
func atMost(bound float64) target  { return target{"≤", bound} }

func row(work, ours, reference string, ratio float64, t target) {
	bound, verdict := fmt.Sprint(t.sign, " ", t.bound), "met"
	switch {
	case t == target{}:
		bound, verdict = "", ""
	case t.sign == "≤" && ratio > t.bound, t.sign == "≥" && ratio < t.bound:
		verdict = "MISSED"
	}
	places := 2
	if ratio >= 100 {
		places = 0
	}
	fmt.Printf(layout, work, ours, reference, fmt.Sprintf("%.*f", places, ratio), bound, verdict)
}

// faster prints two times in nanoseconds, and how many times faster ours is.
func faster(work string, ours, reference float64, t target) {
	row(work, span(ours), span(reference), reference/ours, t)
}

// slower prints two times in nanoseconds, and how many times longer ours takes.
func slower(work string, ours, reference float64, t target) {
	row(work, span(ours), span(reference), ours/reference, t)
}

// span writes nanoseconds to three digits.
func span(ns float64) string {
	for _, unit := range []string{"ns", "µs", "ms"} {
		if ns < 999.5 {
			return fmt.Sprintf("%.3g %s", ns, unit)
		}
		ns /= 1000
	}
	return fmt.Sprintf("%.3g s", ns)
}

func perSecond(rate float64) string { return fmt.Sprintf("%.0fk/s", rate/1000) }
