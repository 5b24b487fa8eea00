package httpapi

import (
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/messages"
)

// appendStatus appends a status as JSON on one line.
func appendStatus(dst []byte, s client.Status) []byte {
	w := wire.NewWriter(dst, true)
	w.Map()
	w.Key("live").Bool(s.Live())
	if s.Live() {
		w.Key("reason").Null()
	} else {
		w.Key("reason").String(s.Reason)
	}
	w.Key("time").Time(time.Now(), time.RFC3339Nano)
	w.Key("as_of").Time(s.AsOf, time.RFC3339Nano)
	if s.AsOf.IsZero() {
		w.Key("age_seconds").Null()
	} else {
		w.Key("age_seconds").Float(float64(max(0, time.Since(s.AsOf).Milliseconds())) / 1000)
	}
	dst = append(w.Finish(), `,"processors":[`...)
	for i, heartbeat := range s.Processors {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = messages.JSON.AppendOutput(dst, heartbeat)
	}
	return append(dst, "]}"...)
}
