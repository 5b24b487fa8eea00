package store

import (
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// These keys are in the log's metadata, which a backup takes along.
const (
	originKey     = "keyrate.log"
	createdKey    = "keyrate.created" // when the stream was created, as the broker said when the origin was recorded
	generationKey = "keyrate.generation"
	givenUpKey    = "keyrate.lost"
	unfinishedKey = "keyrate.unfinished" // the command that has yet to finish with the log
)

// Identity says which log a stream holds.
type Identity struct {
	// Origin is when the first stream to hold the log was created. Snapshots are named for it.
	Origin string
	// Generation rises whenever the log goes on without something that subscribers may have seen.
	Generation int64
	// GivenUp is the missing messages that an operator has chosen to go on without.
	GivenUp Spans
}

// Epoch is the name that every output carries.
func (id Identity) Epoch() string {
	if id.Generation == 0 {
		return id.Origin
	}
	return id.Origin + "-" + strconv.FormatInt(id.Generation, 10)
}

// Owns reports whether an epoch is of this log, in any generation.
func (id Identity) Owns(epoch string) bool {
	origin, _, _ := strings.Cut(epoch, "-")
	return origin == id.Origin
}

// Renewed returns the next generation. It follows the clock, so that two restores of one backup get different epochs.
func (id Identity) Renewed() Identity {
	id.Generation = max(id.Generation+1, time.Now().UnixMilli())
	return id
}

// Record writes the identity into a stream's settings, whose metadata must not be nil.
func (id Identity) Record(config *jetstream.StreamConfig, created time.Time) {
	config.Metadata[originKey] = id.Origin
	config.Metadata[createdKey] = nameOf(created)
	delete(config.Metadata, generationKey)
	delete(config.Metadata, givenUpKey)
	if id.Generation > 0 {
		config.Metadata[generationKey] = strconv.FormatInt(id.Generation, 10)
	}
	if len(id.GivenUp) > 0 {
		config.Metadata[givenUpKey] = id.GivenUp.encode()
	}
}

func nameOf(created time.Time) string { return strconv.FormatInt(created.UnixNano(), 36) }

// isRecorded reports whether the metadata was written for this very stream.
func isRecorded(info *jetstream.StreamInfo) bool {
	return info.Config.Metadata[originKey] != "" && info.Config.Metadata[createdKey] == nameOf(info.Created)
}

// recordedIdentity reads the metadata, and says whether it is to be believed. A restore resets a stream's
// creation time, and so can an update on servers up to 2.11. But a new stream that was made from a copy of the
// settings has the metadata too. What tells them apart is that the copy has no history from before it was created.
func recordedIdentity(info *jetstream.StreamInfo) (id Identity, believed bool) {
	metadata := info.Config.Metadata
	id = Identity{Origin: metadata[originKey], GivenUp: decodeSpans(metadata[givenUpKey])}
	id.Generation, _ = strconv.ParseInt(metadata[generationKey], 10, 64) // absent is 0
	hasHistory := info.State.FirstSeq > 1 || info.State.Msgs > 0 && info.State.FirstTime.Before(info.Created)
	return id, isRecorded(info) || id.Origin != "" && hasHistory
}

// Fingerprint changes whenever a stream's identity may have.
func Fingerprint(info *jetstream.StreamInfo) [4]string {
	metadata := info.Config.Metadata
	return [...]string{nameOf(info.Created), metadata[originKey], metadata[generationKey], metadata[unfinishedKey]}
}

// SetUnfinished marks a log that no processor may use until a command is done with it. An empty name clears the mark.
func SetUnfinished(config *jetstream.StreamConfig, command string) {
	delete(config.Metadata, unfinishedKey)
	if command != "" {
		config.Metadata[unfinishedKey] = command
	}
}
