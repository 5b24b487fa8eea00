//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var best = func() Set {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA || !x.HasBMI2:
		return Plain
	// VBMI2 is not used. It tells apart the older processors that slow their clock for AVX-512.
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL && x.HasAVX512VBMI2:
		return AVX512
	}
	return AVX2
}()
