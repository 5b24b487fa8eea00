package hedge

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// system is the equations risks·faces = gap, with a row for each measure and a column for each candidate.
type system struct {
	risks *mat.Dense
	gap   []float64
	sizes []float64 // of each candidate's risk, above 0

	// If held is set, held·faces = heldAt exactly, at the cost of the others.
	held   []float64
	heldAt float64
}

// A singular value under dependent is taken for rounding error. The bound is absolute, since the risks are scaled to about 1.
const dependent = 1e-9

// balance scales the rows to the same length, so that a measure in larger units does not outweigh the others.
func (s *system) balance() {
	for i := range s.gap {
		row := s.risks.RawRowView(i)
		if size := floats.Norm(floats.DivTo(make([]float64, len(row)), row, s.sizes), 2); size > 0 {
			floats.Scale(1/size, row)
			s.gap[i] /= size
		}
	}
}

// solve returns the faces of least squares. Where many fit equally, it spreads the risk most
// evenly over the candidates, whatever their units.
func (s *system) solve() []float64 {
	var scaled mat.Dense
	scaled.Apply(func(_, j int, risk float64) float64 { return risk / s.sizes[j] }, s.risks)
	faces, gap := make([]float64, len(s.sizes)), slices.Clone(s.gap)
	if s.held != nil {
		// Meet that equation first, and leave the others only the directions that keep to it.
		along := floats.DivTo(make([]float64, len(faces)), s.held, s.sizes)
		square := floats.Dot(along, along)
		floats.AddScaled(faces, s.heldAt/square, along)
		for i := range gap {
			row := scaled.RawRowView(i)
			gap[i] -= floats.Dot(row, faces)
			floats.AddScaled(row, -floats.Dot(row, along)/square, along)
		}
	}
	var svd mat.SVD
	if svd.Factorize(&scaled, mat.SVDThin) {
		if rank := floats.Count(func(value float64) bool { return value > dependent }, svd.Values(nil)); rank > 0 {
			more := make([]float64, len(faces))
			svd.SolveVecTo(mat.NewVecDense(len(more), more), mat.NewVecDense(len(gap), gap), rank)
			floats.Add(faces, more)
		}
	}
	floats.Div(faces, s.sizes)
	return faces
}

// miss returns what some faces leave of the gap.
func (s *system) miss(faces []float64) []float64 {
	left := make([]float64, len(s.gap))
	for i, gap := range s.gap {
		left[i] = gap - floats.Dot(s.risks.RawRowView(i), faces)
	}
	return left
}

// round takes each face to the nearest lot, and then to the lot on its other side for as long as
// that leaves less, so that one leg's rounding makes up for another's.
func (s *system) round(exact, lots []float64) []float64 {
	faces, other := make([]float64, len(exact)), make([]float64, len(exact))
	for j, face := range exact {
		faces[j], other[j] = face, face
		if lots[j] == 0 {
			continue
		}
		count := face / lots[j]
		nearest := math.Round(count)
		faces[j], other[j] = nearest*lots[j]+0, nearest*lots[j]+0
		if math.Abs(count-nearest) > 1e-6 {
			other[j] = (nearest+math.Copysign(1, count-nearest))*lots[j] + 0
		}
	}
	left := s.miss(faces)
	for range 4 * len(faces) {
		best, least := -1, floats.Dot(left, left)*(1-1e-9)
		for j := range faces {
			sum := 0.0
			for i, x := range left {
				x -= s.risks.At(i, j) * (other[j] - faces[j])
				sum += x * x
			}
			if sum < least {
				best, least = j, sum
			}
		}
		if best < 0 {
			break
		}
		faces[best], other[best] = other[best], faces[best]
		left = s.miss(faces)
	}
	return faces
}
