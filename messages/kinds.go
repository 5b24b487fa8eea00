package messages

// Kind names a type of event or output.
type Kind string

// The kinds of event.
const (
	KindInstrument Kind = "instrument"
	KindPrice      Kind = "price"
	KindCurve      Kind = "curve"
	KindPosition   Kind = "position"
	KindPortfolio  Kind = "portfolio"
	KindTrade      Kind = "trade"
	KindClock      Kind = "clock"
	KindPulse      Kind = "pulse"
	KindSettings   Kind = "settings"
	KindFX         Kind = "fx"
	KindFixing     Kind = "fixing"
	KindLimit      Kind = "limit"
)

var codecs = map[Kind]eventCodec{
	KindInstrument: instrumentSchema,
	KindPrice:      priceSchema,
	KindCurve:      curveSchema,
	KindPosition:   positionSchema,
	KindPortfolio:  portfolioSchema,
	KindTrade:      tradeSchema,
	KindClock:      clockSchema,
	KindPulse:      pulseSchema,
	KindSettings:   settingsSchema,
	KindFX:         fxSchema,
	KindFixing:     fixingSchema,
	KindLimit:      limitSchema,
}

func codecOf(kind Kind) eventCodec {
	if kind == KindPrice {
		return priceSchema // spares ticks the look-up
	}
	return codecs[kind]
}

// Kind is KindFixing.
func (*Fixing) Kind() Kind { return KindFixing }

// Kind is KindLimit.
func (*Limit) Kind() Kind { return KindLimit }

// Kind is KindInstrument.
func (*Instrument) Kind() Kind { return KindInstrument }

// Kind is KindPrice.
func (*Price) Kind() Kind { return KindPrice }

// Kind is KindCurve.
func (*Curve) Kind() Kind { return KindCurve }

// Kind is KindPosition.
func (*Position) Kind() Kind { return KindPosition }

// Kind is KindPortfolio.
func (*Portfolio) Kind() Kind { return KindPortfolio }

// Kind is KindTrade.
func (*Trade) Kind() Kind { return KindTrade }

// Kind is KindClock.
func (*Clock) Kind() Kind { return KindClock }

// Kind is KindPulse.
func (*Pulse) Kind() Kind { return KindPulse }

// Kind is KindSettings.
func (*Settings) Kind() Kind { return KindSettings }

// Kind is KindFX.
func (*FX) Kind() Kind { return KindFX }
