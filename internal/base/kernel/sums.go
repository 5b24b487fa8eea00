package kernel

import "unsafe"

// The kernels here add up rows of figures. A row need not be whole vectors.

// AddRows adds count rows to the sums, in order. Each starts stride bytes after the one before, in one array.
func (s Set) AddRows(sums []float64, first *float64, stride uintptr, count int) {
	done := 0
	if s != Plain && len(sums) >= 4 {
		done = len(sums) &^ 3
		addRowsAVX2(&sums[0], first, done, stride, count)
	}
	for i := done; i < len(sums); i++ {
		sum := sums[i]
		for row := range uintptr(count) {
			sum += *(*float64)(unsafe.Add(unsafe.Pointer(first), row*stride+8*uintptr(i)))
		}
		sums[i] = sum
	}
}

// Leading is how many of a row's figures have weights of their own.
const Leading = 6

// AddFour adds four rows to the sums, each times its weight, or for its Leading figures its lead weight.
// A row must have at least 12 figures.
func (s Set) AddFour(sums, w, x, y, z []float64, lead, weights *[4]float64) {
	done := 0
	w, x, y, z = w[:len(sums)], x[:len(sums)], y[:len(sums)], z[:len(sums)]
	if s != Plain {
		done = len(sums) &^ 3
		addFourAVX2(&sums[0], &w[0], &x[0], &y[0], &z[0], done, lead, weights)
	}
	for i := done; i < len(sums); i++ {
		by := weights
		if i < Leading {
			by = lead
		}
		sums[i] += (float64(by[0]*w[i]) + float64(by[1]*x[i])) + (float64(by[2]*y[i]) + float64(by[3]*z[i]))
	}
}
