// Package httpapi serves /health, /ready and /metrics.
package httpapi

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"
)

// Server answers HTTP requests until it is closed.
type Server struct {
	http *http.Server
	url  string
}

// Routes is what there is to serve.
type Routes struct {
	Ready   func() bool  // called from any goroutine
	Metrics http.Handler // nil for none
	Token   string       // if set, all but the two probes ask for it
}

func (r Routes) guard(handler http.Handler) http.HandlerFunc {
	want := sha256.Sum256([]byte("Bearer " + r.Token))
	return func(w http.ResponseWriter, request *http.Request) {
		got := sha256.Sum256([]byte(request.Header.Get("Authorization")))
		if r.Token != "" && subtle.ConstantTimeCompare(got[:], want[:]) == 0 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			answer(w, http.StatusUnauthorized, "send the header Authorization: Bearer TOKEN")
			return
		}
		handler.ServeHTTP(w, request)
	}
}

// Serve starts to answer on a listener.
func Serve(listener net.Listener, routes Routes, log *slog.Logger) *Server {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /health", func(w http.ResponseWriter, _ *http.Request) { answer(w, http.StatusOK, "ok") })
	mux.HandleFunc("GET /ready", func(w http.ResponseWriter, _ *http.Request) {
		if routes.Ready() {
			answer(w, http.StatusOK, "ready")
		} else {
			answer(w, http.StatusServiceUnavailable, "not ready: connecting to the broker or catching up with the log")
		}
	})
	if routes.Metrics != nil {
		mux.Handle("GET /metrics", routes.guard(routes.Metrics))
	}
	s := &Server{url: "http://" + listener.Addr().String(), http: &http.Server{
		Handler:           mux,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       10 * time.Second,
		WriteTimeout:      10 * time.Second,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}}
	go func() {
		if err := s.http.Serve(listener); err != http.ErrServerClosed {
			log.Error("the HTTP server stopped", "cause", err)
		}
	}()
	return s
}

func answer(w http.ResponseWriter, status int, text string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	fmt.Fprintln(w, text)
}

// URL has the port that is really in use.
func (s *Server) URL() string { return s.url }

// Close gives the requests in flight a second to finish.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
}
