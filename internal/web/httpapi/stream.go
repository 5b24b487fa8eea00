package httpapi

import (
	"bufio"
	"crypto/tls"
	"net"
	"net/http"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
)

const (
	statusEvery = time.Second
	// Changes that come closer together than this share a write.
	streamPace = 20 * time.Millisecond
	// A reader that takes nothing for this long is dropped.
	streamPatience = time.Minute
	// The socket's buffer is kept small, since a message in it can no longer be replaced by a newer one.
	streamBufferBytes = 64 << 10
)

// stream sends the current state and then its changes, as server-sent events.
func (s *Server) stream(w http.ResponseWriter, r *http.Request) {
	if !s.streams.TryAcquire(1) {
		s.refuse(w, coded.Busy.Errorf("the server is at its limit of %d event streams", maxStreams))
		return
	}
	defer s.streams.Release(1)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // nginx would hold events back
	if r.Method == http.MethodHead {
		return
	}
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Time{})
	shrinkBuffer(r)

	out := bufio.NewWriterSize(patientWriter{w, control}, 32<<10)
	send := func(event string, data []byte) {
		_, _ = out.WriteString("event: " + event + "\ndata: ")
		_, _ = out.Write(data)
		_, _ = out.WriteString("\n\n") // Flush reports the first error
	}
	hub, ctx := s.config.Live, r.Context()
	reader := hub.NewReader(ctx)
	for statusDue := time.Now(); ; time.Sleep(streamPace) {
		// The status is taken first, so that it never vouches for more than the batch before it holds.
		status := hub.Status(ctx)
		batch := reader.Next()
		if batch.Reset {
			send("reset", []byte("{}"))
		}
		for _, m := range batch.Messages {
			send(string(m.Kind), m.JSON())
		}
		if batch.Reset || !time.Now().Before(statusDue) {
			send("status", statusJSON(status))
			statusDue = time.Now().Add(statusEvery)
		}
		if out.Flush() != nil || control.Flush() != nil {
			return
		}
		select {
		case <-batch.More:
		case <-time.After(time.Until(statusDue) - streamPace):
		case <-ctx.Done():
			return
		case <-s.closing:
			return
		}
	}
}

// patientWriter gives each write its own deadline.
type patientWriter struct {
	w       http.ResponseWriter
	control *http.ResponseController
}

func (p patientWriter) Write(data []byte) (int, error) {
	_ = p.control.SetWriteDeadline(time.Now().Add(streamPatience))
	return p.w.Write(data)
}

func shrinkBuffer(r *http.Request) {
	connection, _ := r.Context().Value(connectionKey{}).(net.Conn)
	if secured, ok := connection.(*tls.Conn); ok {
		connection = secured.NetConn()
	}
	if tcp, ok := connection.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(streamBufferBytes)
	}
}
