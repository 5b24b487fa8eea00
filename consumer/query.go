package consumer

import (
	"encoding/json"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

// A page of standing diagnostics fits the smallest usual max_payload, 1 MiB.
const (
	pageBytes   = 512 << 10
	totalHeader = "Keyrate-Total"
)

// answerStanding replies to {"offset": N} with a JSON array of standing diagnostics from there on.
func (s *session) answerStanding(msg *nats.Msg) {
	var request struct {
		Offset uint `json:"offset"`
	}
	reply := &nats.Msg{Header: nats.Header{"Content-Type": {messages.JSON.ContentType()}}, Data: []byte("[")}
	if len(msg.Data) > 0 && json.Unmarshal(msg.Data, &request) != nil {
		reply.Data = []byte(`{"error":"want an empty request, or JSON such as {\"offset\":0}"}`)
	} else {
		standing := s.fold.standing()
		reply.Header.Set(totalHeader, strconv.Itoa(len(standing)))
		for i := request.Offset; i < uint(len(standing)) && len(reply.Data) < pageBytes; i++ {
			if i > request.Offset {
				reply.Data = append(reply.Data, ',')
			}
			standing[i].Epoch = s.epoch
			reply.Data = messages.JSON.AppendOutput(reply.Data, &standing[i])
		}
		reply.Data = append(reply.Data, ']')
	}
	if err := msg.RespondMsg(reply); err != nil {
		s.log.Debug("a query was not answered", "error", err)
	}
}
