package httpapi

import (
	"encoding/json"
	"time"

	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/messages"
)

// statusJSON writes a status on one line.
func statusJSON(s client.Status) []byte {
	reply := struct {
		Live       bool                  `json:"live"`
		Reason     *string               `json:"reason"`
		Time       time.Time             `json:"time"`
		AsOf       *time.Time            `json:"as_of"`
		AgeSeconds *float64              `json:"age_seconds"`
		Processors []*messages.Heartbeat `json:"processors"`
	}{Live: s.Live(), Time: time.Now().UTC(), Processors: append([]*messages.Heartbeat{}, s.Processors...)}
	if !s.Live() {
		reply.Reason = &s.Reason
	}
	if !s.AsOf.IsZero() {
		reply.AsOf = new(s.AsOf.UTC())
		reply.AgeSeconds = new(float64(max(0, time.Since(s.AsOf).Milliseconds())) / 1000)
	}
	text, _ := json.Marshal(reply) // it has nothing that can fail
	return text
}
