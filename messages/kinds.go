package messages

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

// repeated returns the index of the first member whose key came before, or -1.
func repeated[V any, K comparable](values []V, key func(V) K) int {
	met := make(map[K]struct{}, len(values))
	for i, value := range values {
		met[key(value)] = struct{}{}
		if len(met) == i {
			return i
		}
	}
	return -1
}
