package messages

import (
	"strconv"
	"time"
)

// KindStatus is the kind of a Heartbeat.
const KindStatus Kind = "status"

// Role says whether a processor is the one that publishes for its shard.
type Role string

// The roles.
const (
	RolePrimary Role = "primary"
	RoleStandby Role = "standby"
)

// Heartbeat is what each processor sends every second, so that a quiet market can
// be told from a dead processor. Seq is the last input that it has applied.
type Heartbeat struct {
	Header
	Processor       string    `json:"processor"` // new at each start
	Shard           int       `json:"shard"`
	Shards          int       `json:"shards"`
	Role            Role      `json:"role"`
	Ready           bool      `json:"ready"`
	LastSeq         uint64    `json:"last_seq"`                   // of the log
	LagSeconds      float64   `json:"lag_seconds"`                // how long the input now being applied has waited
	SnapshotSeq     uint64    `json:"snapshot_seq"`               // of the last one taken or loaded; 0 if none
	SnapshotTime    time.Time `json:"snapshot_time"`              // when it was taken; null if none
	Pinned          bool      `json:"pinned"`                     // the valuation date does not follow the stream's time
	Trouble         string    `json:"trouble,omitempty"`          // why the broker takes no events or output
	MissingMessages uint64    `json:"missing_messages,omitempty"` // how many the log's history lacks; the book still reflects them
}

// MarshalJSON gives what JSON.AppendOutput does.
func (h Heartbeat) MarshalJSON() ([]byte, error) { return JSON.AppendOutput(nil, &h), nil }

func (h *Heartbeat) subject(s Subjects) string { return s.root() + ".status." + strconv.Itoa(h.Shard) }
