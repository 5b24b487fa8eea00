package wire

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/vmihailenco/msgpack/v5"
)

// These lie on both sides of each size at which an encoding changes its form.
var (
	edgeIntegers = []int64{0, 1, 127, 128, 255, 256, 65535, 65536, 1<<32 - 1, 1 << 32, 1<<53 + 1, math.MaxInt64,
		-1, -32, -33, -128, -129, -32768, -32769, -1 << 31, -1<<31 - 1, math.MinInt64}
	edgeFloats  = []float64{0.1, -99.109375, 1e-6, 9.9e-7, 1e21, 9.99e20, 5e-324, math.MaxFloat64, 0.30000000000000004, 123456789012345.6}
	edgeLengths = []int{0, 15, 16, 31, 32, 255, 256, 65535, 65536}
)

func randomText(random *rand.Rand) string {
	letters := []rune("ab \"\\/\n\t\x00\x1f\x7f<&é€\u2028😀")
	var text strings.Builder
	for range random.IntN(12) {
		text.WriteRune(letters[random.IntN(len(letters))])
	}
	return text.String()
}

// randomValue is made of nil, bool, int64, float64, string, []any and map[string]any.
func randomValue(random *rand.Rand, depth int) any {
	kinds := 9
	if depth == 0 {
		kinds = 7
	}
	switch random.IntN(kinds) {
	case 0:
		return nil
	case 1:
		return random.IntN(2) == 0
	case 2:
		return edgeIntegers[random.IntN(len(edgeIntegers))]
	case 3:
		return (random.Int64() - math.MaxInt64/2) >> random.IntN(63)
	case 4:
		return edgeFloats[random.IntN(len(edgeFloats))]
	case 5:
		return random.NormFloat64() * math.Pow10(random.IntN(24)-12)
	case 6:
		return randomText(random)
	case 7:
		list := []any{}
		for range random.IntN(20) {
			list = append(list, randomValue(random, depth-1))
		}
		return list
	}
	object := map[string]any{}
	for range random.IntN(20) {
		object[randomText(random)] = randomValue(random, depth-1)
	}
	return object
}

// samples are lists, since the encoding of a payload is told by its first byte.
func samples() []any {
	random := rand.New(rand.NewPCG(1, 1))
	var all []any
	for range 300 {
		all = append(all, []any{randomValue(random, 3)})
	}
	for _, length := range edgeLengths {
		object := map[string]any{}
		for i := range length {
			object[string(rune(0x10000+i))] = nil
		}
		all = append(all, []any{strings.Repeat("x", length), make([]any, length), object})
	}
	return all
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// pack is the library's MessagePack, with sorted keys and the shortest form of each integer.
func pack(value any) []byte {
	var packed bytes.Buffer
	encoder := msgpack.NewEncoder(&packed)
	encoder.UseCompactInts(true)
	encoder.SetSortMapKeys(true)
	if err := encoder.Encode(value); err != nil {
		panic(err)
	}
	return packed.Bytes()
}

// read returns the whole of a payload.
func read(payload []byte) (Value, error) {
	var v Value
	s := NewScanner(payload)
	s.Read(&v)
	return v, s.Finish()
}

// tree turns a value that was read into Go's own types.
func tree(v *Value) any {
	switch v.Type {
	case Null:
		return nil
	case Bool:
		return v.Int == 1
	case Int:
		return v.Int
	case Float:
		return v.Float
	case String:
		return string(v.Bytes)
	case Time:
		return time.Unix(v.Int, int64(v.Float)).UTC()
	case Array:
		list := []any{}
		for _, item := range v.Items {
			list = append(list, tree(&item))
		}
		return list
	case Map:
		object := map[string]any{}
		for key, item := range v.Fields {
			object[string(key.Bytes)] = tree(&item)
		}
		return object
	}
	return v.Type
}

// withFloats gives a tree as encoding/json reads it, with every number a float64.
func withFloats(value any) any {
	switch value := value.(type) {
	case int64:
		return float64(value)
	case []any:
		list := []any{}
		for _, item := range value {
			list = append(list, withFloats(item))
		}
		return list
	case map[string]any:
		object := map[string]any{}
		for key, item := range value {
			object[key] = withFloats(item)
		}
		return object
	}
	return value
}
