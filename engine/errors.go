package engine

import (
	"errors"
	"fmt"
)

// FieldError says which part of the input is wrong, by its name in events.
type FieldError struct{ Field, Reason string }

func (e *FieldError) Error() string { return e.Field + ": " + e.Reason }

// The reasons why a bond has no price, yield or spread.
var (
	ErrMatured       = errors.New("settlement is on or after maturity")
	ErrNoCurve       = errors.New("a Z-spread gives no price without a curve")
	ErrFixingMissing = errors.New("a fixing is missing")
	ErrDeliverable   = errors.New("a deliverable cannot be used")
	ErrNoSolution    = errors.New("no yield or spread gives this price")
	ErrMaxIter       = errors.New("max_iter ran out before the price was matched")
	ErrNegativeYield = errors.New("the yield is negative, and enforce_positive_yield is set")
	ErrNotFinite     = errors.New("the quote leads to no finite, positive price with finite risk")
)

func wrong(field, format string, args ...any) error {
	return &FieldError{field, fmt.Sprintf(format, args...)}
}

func outOfRange(field string) error { return wrong(field, "the year is not within 1 to 9999") }

// notARate refuses a rate of 100% or more in size, which was most likely given in percent.
func notARate(field string, rate float64) error {
	return wrong(field, "%g is not under 100%%; rates are decimals", rate)
}
