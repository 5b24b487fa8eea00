package store

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// No retry can cure these errors. Package consumer exports them.
var (
	ErrStreamConfig = errors.New("unsuitable stream")
	ErrBroker       = errors.New("unsuitable broker")
	ErrLogGap       = errors.New("gap in the log")
	ErrLogReplaced  = errors.New("the log was replaced")
)

// Conn is a connection to a broker, and the JetStream domain that has the streams.
type Conn struct {
	*nats.Conn
	Domain string // empty for that of the server connected to
}

// JetStream returns a client of the connection's domain.
func (c Conn) JetStream(options ...jetstream.JetStreamOpt) (jetstream.JetStream, error) {
	if c.Domain == "" {
		return jetstream.New(c.Conn, options...)
	}
	return jetstream.NewWithDomain(c.Conn, c.Domain, options...)
}

// API returns the subject of a request to JetStream, such as "STREAM.SNAPSHOT.NAME".
func API(js jetstream.JetStream, request string) string {
	if domain := js.Options().Domain; domain != "" {
		return "$JS." + domain + ".API." + request
	}
	return jetstream.DefaultAPIPrefix + request
}

// Store is the streams under one prefix.
type Store struct {
	JS       jetstream.JetStream
	Subjects messages.Subjects
	Logger   *slog.Logger
	Replicas int // of each stream that is created
}

// Store returns the streams under a prefix.
func (c Conn) Store(subjects messages.Subjects, log *slog.Logger) *Store {
	js, _ := c.JetStream() // only an option can make it fail
	return &Store{JS: js, Subjects: subjects, Logger: log}
}

const (
	// Earlier servers keep no metadata on a stream, and do not tell the time, without which no price goes stale.
	oldestServer = "2.10"
	// A rollup without its groups, a heartbeat and a stream's settings each fit in this.
	leastPayload = 2 << 10
)

// CheckServer refuses a server that cannot do the work. Behind a leaf node JetStream
// may run on another, so a stream's description is checked as well.
func CheckServer(nc *nats.Conn) error {
	if limit := nc.MaxPayload(); limit < leastPayload {
		return fmt.Errorf("%w: its max_payload is %d bytes; raise it to %d or more", ErrBroker, limit, leastPayload)
	}
	version := nc.ConnectedServerVersion()
	if release := releaseOf(version); release != nil && slices.Compare(release, releaseOf(oldestServer)) < 0 {
		return tooOld("nats-server " + version)
	}
	return nil
}

// releaseOf returns a version's major and minor numbers, or nil.
func releaseOf(version string) []int {
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err != nil {
		return nil
	}
	return []int{major, minor}
}

func tooOld(server string) error {
	return fmt.Errorf("%w: %s is too old; keyrate needs %s or later", ErrBroker, server, oldestServer)
}

// Codes of the server's errors.json that the client does not name.
const (
	codeAccountFull   jetstream.ErrorCode = 10002
	codeNoPeers       jetstream.ErrorCode = 10005
	codeServerFull    jetstream.ErrorCode = 10023
	codeCannotReserve jetstream.ErrorCode = 10047
	codeStoreFailed   jetstream.ErrorCode = 10077
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

// IsOutOfStorage reports whether a write was refused because the account or the server is full.
func IsOutOfStorage(err error) bool { return hasCode(err, codeAccountFull, codeServerFull) }

// IsFull reports whether a write was refused for lack of room, in its own stream or beyond.
func IsFull(err error) bool { return IsOutOfStorage(err) || hasCode(err, codeStoreFailed) }

// IsConflict reports whether a write was refused because another came first. A replicated stream has a code of its own.
func IsConflict(err error) bool {
	return hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}
