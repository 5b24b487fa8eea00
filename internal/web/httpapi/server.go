// Package httpapi is the HTTP server: the probes, the metrics API, the reads of the
// live and past books, the writes to the log, the page, and the guards in front of them.
package httpapi

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/web/live"
)

const defaultTimeout = 30 * time.Second

// Config is what there is to serve, and to whom.
type Config struct {
	Version string
	Ready   func() bool   // called from any goroutine
	Trouble func() string // why it is not ready, if that is known; may be nil
	Metrics http.Handler  // Prometheus's; nil for none
	Live    *live.Hub     // nil without a broker, and then there is no page
	Past    *past.Books   // goes with Live

	Tokens   []Token       // with none, nothing asks for one
	ReadOnly bool          // no route adds to the log
	Hosts    []string      // names by which the server may be reached
	TLS      *tls.Config   // nil for plain HTTP
	Workers  int           // requests computed at once; the default is one for each core
	Timeout  time.Duration // for each of reading a request, working on it and writing the answer
}

// Server answers HTTP requests until it is closed.
type Server struct {
	config  Config
	log     *slog.Logger
	http    *http.Server
	url     string
	anyHost bool
	closing chan struct{}

	requests, workers, queries, rebuilds, streams, writers, files *semaphore.Weighted
	memory                                                        atomic.Int64 // bytes of bodies and answers
}

type connectionKey struct{}

// Serve starts to answer on a listener.
func Serve(listener net.Listener, config Config, log *slog.Logger) *Server {
	config.Timeout = cmp.Or(config.Timeout, defaultTimeout)
	s := &Server{
		config: config, log: log, url: "http://" + listener.Addr().String(), closing: make(chan struct{}),
		requests: semaphore.NewWeighted(maxRequests), queries: semaphore.NewWeighted(maxQueries), rebuilds: semaphore.NewWeighted(maxRebuilds),
		streams: semaphore.NewWeighted(maxStreams), workers: semaphore.NewWeighted(int64(cmp.Or(config.Workers, runtime.GOMAXPROCS(0)))),
		writers: semaphore.NewWeighted(maxWriters), files: semaphore.NewWeighted(maxFiles),
	}
	// On a network the server cannot know its own names, so it takes any Host. That is
	// safe with tokens, since a page that reaches it by DNS rebinding has none.
	address, _ := listener.Addr().(*net.TCPAddr)
	s.anyHost = address != nil && !address.IP.IsLoopback() && len(config.Tokens) > 0 && len(config.Hosts) == 0
	s.http = &http.Server{
		Handler:           s.withHeaders(s.routes()),
		TLSConfig:         config.TLS,
		ReadHeaderTimeout: min(5*time.Second, config.Timeout),
		ReadTimeout:       config.Timeout,
		WriteTimeout:      config.Timeout,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			return context.WithValue(ctx, connectionKey{}, c)
		},
	}
	serve := s.http.Serve
	if config.TLS != nil {
		s.url = "https://" + listener.Addr().String()
		serve = func(l net.Listener) error { return s.http.ServeTLS(l, "", "") }
	}
	go func() {
		if err := serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the HTTP server stopped", "cause", err)
		}
	}()
	return s
}

// URL returns the server's address, with the port that is really in use.
func (s *Server) URL() string { return s.url }

// Close ends the event streams, and gives other requests in flight a second to finish.
func (s *Server) Close() {
	close(s.closing)
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
}
