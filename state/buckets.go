package state

import (
	"cmp"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

const maturityBucket, workoutBucket = "maturity_bucket", "workout_bucket"

// Each bucket includes its end: a bond with exactly three years left is in 1-3Y.
var (
	bucketEndYears = [...]int{1, 3, 5, 7, 10, 20, 30}
	bucketNames    = []string{"", "0-1Y", "1-3Y", "3-5Y", "5-7Y", "7-10Y", "10-20Y", "20-30Y", "30Y+"}
)

// bucket is a place in bucketNames, so 0 is none.
type bucket uint8

func (k bucket) String() string { return bucketNames[k] }

func bucketOf(end engine.Date, date messages.Date) bucket {
	k := bucket(1)
	for _, years := range bucketEndYears {
		if end <= engine.Date(date).AddMonths(12*years) {
			break
		}
		k++
	}
	return k
}

func (t *terms) maturityBucket(date messages.Date) bucket {
	end := t.End(engine.Date(date))
	if end == engine.NoDate && t.Type != engine.Cash {
		return 0
	}
	return bucketOf(end, date)
}

// workoutBucket is by the earlier of the worst call and the average life, or by the date that a stated duration implies.
// It is 0 for an instrument that has only its maturity to go by.
func (in *instrument) workoutBucket(date messages.Date) bucket {
	if !in.priced || in.bond == nil || !in.bond.Has(engine.HasYTW|engine.HasFactor|engine.Approximated) {
		return 0
	}
	m := in.bond.Measures(&in.unit)
	var ends []engine.Date
	if m.WorstCall != engine.NoDate {
		ends = append(ends, m.WorstCall)
	}
	if m.AverageLife > 0 {
		life := in.bond.Settlement() + engine.Date(math.Round(m.AverageLife*365))
		ends = append(ends, life, cmp.Or(in.terms.End(engine.Date(date)), life)) // a holiday can put the last payment after maturity
	}
	if fit := in.terms.features().Fit; in.bond.Has(engine.Approximated) && fit != nil && !fit.Floats && fit.Date > in.bond.Settlement() {
		ends = append(ends, fit.Date)
	}
	if ends == nil {
		return 0
	}
	return bucketOf(slices.Min(ends), date)
}

// noteWorkout reports whether an instrument has moved to another bucket.
func (in *instrument) noteWorkout(date messages.Date) bool {
	now := in.workoutBucket(date)
	if now == in.workout {
		return false
	}
	in.workout, in.monitored = now, nil // it may have joined or left a limit's group
	return true
}

func (b *Book) reviewWorkout(in *instrument) {
	if in.noteWorkout(b.clock.date) {
		b.classify(in)
		b.markRepriced(in)
	}
}

// noteWorkoutUse follows a change of the groupings or the limits.
func (b *Book) noteWorkoutUse() {
	was := b.followsWorkouts
	b.followsWorkouts = b.monitor.labels[workoutBucket] != nil || b.settings.groupKeyIndex(workoutBucket) >= 0
	if b.followsWorkouts && !was {
		for _, in := range b.instruments {
			in.noteWorkout(b.clock.date)
		}
	}
}
