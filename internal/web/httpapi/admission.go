package httpapi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/keyrate/keyrate/internal/base/coded"
)

const (
	maxBodyBytes = 25 << 20
	maxRequests  = 256 // being read, waiting, worked on or written
	maxQueries   = 128 // put to the processors at once; more than a processor lets wait, so that large ones cannot take them all
	maxRebuilds  = 32  // that wait for a past book or read one, apart so that they hold up no live read
	maxStreams   = 256
	maxWriters   = 16 // requests that send events at once
	maxFiles     = 1  // read at once, since each is tried on a copy of the whole book
	// Bodies and answers in flight, together. A slow client holds some of this, and no worker.
	maxHeldBytes = 256 << 20
)

// claim is one request's part of the bytes that are held.
type claim struct {
	all   *atomic.Int64
	bytes int64
}

var errBusy = coded.Busy.Errorf("the server is at its limit of concurrent work; try again shortly")

func (c *claim) grow(bytes int) error {
	c.bytes += int64(bytes)
	held := c.all.Add(int64(bytes))
	// A request that is alone always fits.
	if held > maxHeldBytes && held > c.bytes {
		return errBusy
	}
	return nil
}

// Write counts bytes as they come, since a declared length costs a client nothing.
func (c *claim) Write(p []byte) (int, error) { return len(p), c.grow(len(p)) }

func (c *claim) release() {
	c.all.Add(-c.bytes)
	c.bytes = 0
}

// job makes the JSON answer to a request whose body has been read.
type job func(ctx context.Context, r *http.Request, body []byte) ([]byte, error)

// computing is a route that computes from its body alone.
func (s *Server) computing(compute func(context.Context, []byte) ([]byte, error)) http.HandlerFunc {
	return s.guard(WriteMetrics, s.admitting(s.workers, func(ctx context.Context, _ *http.Request, body []byte) ([]byte, error) {
		return compute(ctx, body)
	}))
}

// admitting runs a job within the limits on size, time and concurrency. It can give the named lists of the reply as CSV.
func (s *Server) admitting(workers *semaphore.Weighted, work job, lists ...string) step {
	return func(w http.ResponseWriter, r *http.Request) error {
		list, asCSV, err := tables(lists).chosen(r)
		if err != nil {
			return err
		}
		if !s.requests.TryAcquire(1) {
			return errBusy
		}
		defer s.requests.Release(1)
		memory := claim{all: &s.memory}
		defer memory.release()
		body, err := readBody(w, r, &memory)
		if err != nil {
			memory.release()
			s.refuseUnread(w, r, err)
			return nil
		}
		// The deadline for reading would otherwise cancel the request's context.
		control := http.NewResponseController(w)
		_, _ = control.SetReadDeadline(time.Time{}), control.SetWriteDeadline(time.Time{})
		body, err = s.run(r, body, workers, work)
		if err == nil && asCSV {
			body, err = asTable(w, body, list)
		}
		if err == nil {
			err = memory.grow(len(body))
		}
		if err == nil && asCSV {
			s.send(w, http.StatusOK, "text/csv; charset=utf-8", bytes.TrimSuffix(body, []byte("\n")))
		} else if err == nil {
			s.answer(w, http.StatusOK, body)
		}
		return err
	}
}

// refuseUnread answers at once, and then discards more of the body. Many clients read
// nothing until they have sent it all, and would see a broken pipe in place of the answer.
func (s *Server) refuseUnread(w http.ResponseWriter, r *http.Request, err error) {
	if r.ProtoMajor > 1 {
		s.refuse(w, err)
		return
	}
	control := http.NewResponseController(w)
	_ = control.EnableFullDuplex()
	w.Header().Set("Connection", "close")
	s.refuse(w, err)
	if control.Flush() == nil {
		_, _ = io.CopyN(io.Discard, r.Body, 4*maxBodyBytes)
	}
}

func (s *Server) run(r *http.Request, body []byte, workers *semaphore.Weighted, work job) (answer []byte, err error) {
	ctx, cancel := context.WithTimeout(r.Context(), s.config.Timeout)
	defer cancel()
	// A request waits for a worker for half of its time at most, which leaves the rest for the work.
	waiting, stopWaiting := context.WithTimeout(ctx, s.config.Timeout/2)
	defer stopWaiting()
	if err := workers.Acquire(waiting, 1); err != nil {
		return nil, errBusy
	}
	defer workers.Release(1)
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s: %v\n%s", r.Pattern, cause, debug.Stack())
		}
	}()
	return work(ctx, r, body)
}

var errTooLarge = coded.TooLarge.Errorf("the body is over the limit of %d MiB; split the request", maxBodyBytes>>20)

func readBody(w http.ResponseWriter, r *http.Request, memory *claim) ([]byte, error) {
	if r.ContentLength > maxBodyBytes {
		return nil, errTooLarge
	}
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return nil, coded.BadRequest.Errorf("send the body uncompressed")
	}
	body, err := io.ReadAll(io.TeeReader(http.MaxBytesReader(w, r.Body, maxBodyBytes), memory))
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case err == nil || errors.Is(err, errBusy):
		return body, err
	case tooLarge:
		return nil, errTooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, coded.RequestTimeout.Errorf("the body did not arrive within --http-timeout")
	}
	return nil, coded.BadRequest.Errorf("cannot read the body: %v", err)
}
