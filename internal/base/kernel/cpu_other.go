//go:build !amd64 || purego

package kernel

const best = Plain

// prefetch is only a hint, and is not given here.
func prefetch(*byte, int) {}

// Best never picks the vector set here, so these only satisfy the compiler.

func momentsAVX2(_, _, _ *float64, _ int, _ float64, _ *[5]float64) { panic("no AVX2") }

var momentsAVX512, continuousAVX512, periodicAVX512 = momentsAVX2, continuousAVX2, periodicAVX2

func growthAVX2(_, _ *float64, _ int)                                            { panic("no AVX2") }
func continuousAVX2(_, _, _, _, _ *float64, _ int, _ float64, _ *[4]float64)     { panic("no AVX2") }
func periodicAVX2(_, _, _, _, _ *float64, _ int, _, _, _ float64, _ *[4]float64) { panic("no AVX2") }
func lookUpAVX2(_, _ *float64, _ *uint16, _ int)                                 { panic("no AVX2") }
func weighAVX2(_, _, _ *float64, _ int, _ *[2]float64)                           { panic("no AVX2") }
func accumulateAVX2(_, _, _ *float64, _ int)                                     { panic("no AVX2") }
func addRowsAVX2(_, _ *float64, _ int, _ uintptr, _ int)                         { panic("no AVX2") }
func addFourAVX2(_, _, _, _, _ *float64, _ int, _, _ *[4]float64)                { panic("no AVX2") }
func addSeriesAVX2(_ *float64, _ int, _, _, _, _, _ float64)                     { panic("no AVX2") }
func dotSeriesAVX2(_ *float64, _ int, _, _, _, _, _ float64, _ *[1]float64)      { panic("no AVX2") }

var blurAVX512, stepBackAVX512, stepOnAVX512 = blurAVX2, stepBackAVX2, stepOnAVX2

func blurAVX2(_, _ *float64, _, _ int, _ *float64, _ int) { panic("no AVX2") }

func stepBackAVX2(_ *float64, _, _ *float64, _ *byte, _ *float64, _, _ int, _ *float64, _, _, _ int, _ *float64) int {
	panic("no AVX2")
}

func stepOnAVX2(_ *float64, _ *float64, _ *float64, _ *byte, _ *float64, _, _ int, _ *float64, _ int, _ *float64, _ int, _ *[2]float64) {
	panic("no AVX2")
}
