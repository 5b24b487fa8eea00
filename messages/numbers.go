package messages

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// show quotes a value in a reason.
func show(v wire.Value) string {
	switch v.Type {
	case wire.String:
		return quote(v.Bytes)
	case wire.Int:
		return strconv.FormatInt(v.Int, 10)
	case wire.Float:
		return strconv.FormatFloat(v.Float, 'g', -1, 64)
	case wire.Bool:
		return strconv.FormatBool(v.Int != 0)
	}
	return v.Type.String()
}

func wrongType(v wire.Value, want string) *Invalid {
	return refuse("must be %s, not %s", want, show(v))
}

// word returns a short text without the space around it, and "" for any other value.
func word(v wire.Value) string {
	const longest = 64
	if v.Type != wire.String || len(v.Bytes) > longest {
		return ""
	}
	return strings.TrimSpace(string(v.Bytes))
}

// decimal refuses the hexadecimal, underscores and words that ParseFloat takes.
func decimal(text string) (float64, bool) {
	f, err := strconv.ParseFloat(text, 64)
	return f, err == nil && !strings.ContainsAny(text, "xX_nN")
}

// rate also reads "4.25%" and "85bp". Shifting the exponent, unlike dividing,
// gives the same bits as writing 0.0425.
func rate(text string) (float64, bool) {
	for _, unit := range [...][2]string{{"%", "e-2"}, {"bp", "e-4"}, {"bps", "e-4"}} {
		if digits, ok := strings.CutSuffix(text, unit[0]); ok {
			return decimal(strings.TrimSpace(digits) + unit[1])
		}
	}
	return decimal(text)
}

var thirtySeconds = regexp.MustCompile(`^(\d{1,6})-([0-2]\d|3[01])(?:([0-7+])| ([1-7])/([248]))?$`)

// exchangeEighths turns the third digit of a futures exchange's price, which is the first of the decimal fraction of a 32nd, into eighths.
var exchangeEighths = strings.NewReplacer("5", "4", "6", "5", "7", "6", "8", "7", "4", "?", "9", "?")

// price also reads 32nds. A third digit counts eighths of a 32nd, and + is half of one.
// After an apostrophe it is as the CME writes it, so that 110'165 has 16.5.
func price(text string) (float64, bool) {
	if points, ticks, found := strings.Cut(text, "'"); found && len(ticks) >= 2 {
		text = points + "-" + ticks[:2] + exchangeEighths.Replace(ticks[2:])
	}
	if strings.LastIndexByte(text, '-') <= 0 {
		return decimal(text)
	}
	m := thirtySeconds.FindStringSubmatch(text)
	if m == nil {
		return decimal(text)
	}
	part := func(i int) float64 {
		n, _ := strconv.Atoi(m[i]) // an absent part is 0
		return float64(n)
	}
	fraction := part(3) / 8
	switch {
	case m[3] == "+":
		fraction = 0.5
	case m[4] != "":
		fraction = part(4) / part(5)
	}
	return part(1) + (part(2)+fraction)/32, fraction < 1
}

// number is the rule of a figure from low to high, which limit puts in words.
func number(parse func(string) (float64, bool), form string, low, high float64, limit string) rule[float64] {
	return rule[float64]{
		func(_ *Decoder, v wire.Value) (float64, *Invalid) {
			f, ok := v.Float, v.Type == wire.Float || v.Type == wire.Int
			if !ok {
				f, ok = parse(word(v))
			}
			switch {
			case !ok:
				return 0, wrongType(v, form)
			case f == 0 && low <= 0 && high >= 0:
				return 0, nil // never -0
			case f >= low && f <= high:
				return f, nil
			case math.IsNaN(f) || math.IsInf(f, 0):
				return 0, wrongType(v, "a finite number")
			}
			return 0, refuse("%s is outside the limit: it must be %s", show(v), limit)
		},
		(*wire.Writer).Float,
	}
}

// integer is the rule of a whole number from low to high.
func integer[N int | int64](low, high N) rule[N] {
	return rule[N]{
		func(_ *Decoder, v wire.Value) (N, *Invalid) {
			n, ok := whole(v)
			if !ok || n < int64(low) || n > int64(high) {
				return 0, refuse("must be a whole number from %d to %d, not %s", low, high, show(v))
			}
			return N(n), nil
		},
		writeInt[N],
	}
}

func writeInt[N int | int64](w *wire.Writer, n N) { w.Int(int64(n)) }

func whole(v wire.Value) (int64, bool) {
	f, ok := v.Float, v.Type == wire.Float
	switch v.Type {
	case wire.Int:
		return v.Int, true
	case wire.String:
		if n, err := strconv.ParseInt(word(v), 10, 64); err == nil {
			return n, true
		}
		f, ok = decimal(word(v))
	}
	return int64(f), ok && f == math.Trunc(f) && math.Abs(f) <= 1<<53
}

const (
	aNumber       = "a number"
	aRate         = `a rate such as 0.0425 or "4.25%"`
	asDecimals    = "; rates are decimals, so 4.25% is 0.0425"
	aboveZero     = math.SmallestNonzeroFloat64
	justUnder1    = 1 - 0x1p-53
	maxPer100     = 1e6
	maxYield      = 1e6 // a distressed bond near maturity yields far over 100%
	maxFXFactor   = 1e12
	maxIndexLevel = 1e9
)

var (
	priceRule      = number(price, `a number, or 32nds such as "99-03+" or "99-032"`, aboveZero, MaxPrice, "above 0 and at most 1e15")
	faceRule       = number(decimal, aNumber, -MaxFace, MaxFace, "within ±1e15")
	couponRule     = number(rate, aRate, 0, justUnder1, "0 or more and under 100%"+asDecimals)
	zeroRule       = number(rate, aRate, -justUnder1, justUnder1, "above -100% and under 100%"+asDecimals)
	yieldRule      = number(rate, aRate, -justUnder1, maxYield, "above -100% and at most 1e6"+asDecimals)
	redemptionRule = number(decimal, aNumber, aboveZero, maxPer100, "above 0 and at most 1e6, per 100 face")
	accruedRule    = number(decimal, aNumber, -maxPer100, maxPer100, "within ±1e6, per 100 face")
	fxRule         = number(decimal, aNumber, 1/maxFXFactor, maxFXFactor, "from 1e-12 to 1e12")
	bumpRule       = number(decimal, aNumber, 0.001, 1000, "from 0.001 to 1000 basis points")
	toleranceRule  = number(decimal, aNumber, aboveZero, 0.01, "above 0 and at most 0.01")
	strikeRule     = number(price, "a clean price", aboveZero, maxPer100, "above 0 and at most 1e6, per 100 face")
	levelRule      = number(decimal, aNumber, 1e-5, maxIndexLevel, "from 1e-5 to 1e9")
	fixingRule     = number(rate, `a rate such as 0.0425 or "4.25%", or an index level`, -justUnder1, maxIndexLevel, "above -100% and at most 1e9")
	volRule        = number(rate, `a rate such as 0.01 or "100bp"`, 0, 0.1, "from 0 to 0.1; it is the short rate's normal volatility, so 100 bp is 0.01")
	reversionRule  = number(rate, aRate, 0, 1, "from 0 to 1")
	recoveryRule   = number(rate, `a share such as 0.4 or "40%"`, 0, justUnder1, "0 or more and under 1; it is a share of face, so 40% is 0.4")
	boundRule      = number(rate, aNumber, -1e300, 1e300, "within ±1e300")
	jumpBPRule     = orOff(number(decimal, `a number of basis points, or "off"`, 0, 1e6, "from 0 to 1e6"))
	jumpRule       = orOff(number(rate, `a share such as 0.1 or "10%", or "off"`, 0, 1e6, "from 0 to 1e6"))
)

// orOff lets "off" and false stand for zero.
func orOff[V any](r rule[V]) rule[V] {
	return rule[V]{
		func(d *Decoder, v wire.Value) (zero V, _ *Invalid) {
			if v.Type == wire.Bool && v.Int == 0 || strings.EqualFold(word(v), "off") {
				return zero, nil
			}
			return r.read(d, v)
		},
		r.write,
	}
}
