package messages

import "github.com/keyrate/keyrate/internal/base/wire"

// Input beyond these limits is refused with a message that names the limit.
const (
	MaxMessageBytes = 8 << 20
	MaxEvents       = 250_000 // in one message
	MaxDepth        = wire.MaxDepth
	MaxIDBytes      = 256
	MaxKeyRates     = 20
	MaxCurveNodes   = 500
	MaxExercises    = 1000 // calls, and puts, of one bond
	MaxMetaKeys     = 64
	MaxFace         = 1e15
	MaxPrice        = 1e15 // keeps every sum of face × price × rate finite
)

const (
	maxMetaValueBytes = 1024
	maxCurrencies     = 200
	maxGroupings      = 16
	maxGroupKeys      = 8
	maxTenorYears     = 200
	minYear           = 1900
	maxDateYear       = 2300
	maxTimeYear       = 2261 // the last whole year that fits UnixNano

	maxUnknownFields = 8     // reported for one event
	maxUnknownNames  = 1024  // names whose nearest field a Decoder remembers
	maxReasons       = 1000  // refusals explained one by one, in one message
	maxQuotedBytes   = 48    // of a publisher's text, in a reason
	maxKeptItems     = 16384 // what a Decoder holds on to after a large message
)
