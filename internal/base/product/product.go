// Package product is how a type of instrument tells the book what it needs, so that the book
// never has to ask which type it is. Nothing here is promised to other modules.
package product

// Names are the ids that an instrument's event gives. Only Currency is never empty.
type Names struct{ Currency, Curve, ForwardCurve, Index string }

// Declaration is what an instrument depends on, and what it is like by default.
type Declaration struct {
	Curves      []string // without repeats; the first discounts its payments and the last projects them
	Index       string   // whose fixings it follows, if any
	Instruments []string // that must be priced before it, as a future's deliverables are
	Quoted      bool     // it needs a price; otherwise its curves alone value it
	PriceOnly   bool     // no curve or date moves its value, so its curves only say which one it is reported under
	Derivative  bool     // it has risk without principal, and so no yield or spread

	Currency string // the only one that it can be in; empty for a bond
	Delivery int32  // a future's day, which stands for its maturity
	Credit   bool   // it has credit risk, unless its event says otherwise
	Rights   int    // its calls and puts, which make a repricing hundreds of times as slow
}

// Bounds is what can be said of a resolved bond without pricing it.
type Bounds struct {
	Routine bool    // at a moderate spread, it has every measure on any curve that has a Distance
	Years   float64 // no part of its value has a longer duration
	// OptionYears is how far its calls or puts can move its duration. It is infinite if there is no such bound.
	OptionYears float64
	// Any clean price between these has every measure. They are 0 for a bond that is quick to price anyway.
	Lowest, Highest float64
}
