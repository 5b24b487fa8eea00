package kernel

// The kernels here add up rows of figures. A row need not be whole vectors, but must have at least 12 figures.

// AddRow adds a row to the sums.
func (s Set) AddRow(sums, row []float64) {
	done := 0
	row = row[:len(sums)]
	if s != Plain {
		done = len(sums) &^ 3
		addRowAVX2(&sums[0], &row[0], done)
	}
	for i := done; i < len(sums); i++ {
		sums[i] += row[i]
	}
}

// Leading is how many of a row's figures have weights of their own.
const Leading = 6

// AddFour adds four rows to the sums, each times its weight, or for its Leading figures its lead weight.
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
