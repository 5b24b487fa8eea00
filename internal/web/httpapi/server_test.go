package httpapi

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/web/live"
	"github.com/keyrate/keyrate/messages"
)

const bond = `{"settlementDate":"2025-07-01","maturityDate":"2030-07-01","couponRate":0.05,"frequency":2,"yield":0.048,"dayCount":"30/360"}`

var quiet = slog.New(slog.DiscardHandler)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	return listener
}

func start(t *testing.T, listener net.Listener, config Config) *Server {
	config.Ready = func() bool { return true }
	config.Metrics = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	s := Serve(listener, config, quiet)
	t.Cleanup(s.Close)
	return s
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

type reply struct {
	status int
	header http.Header
	body   string
}

// send makes a request such as "GET /health", with headers such as "Host: a".
func send(t *testing.T, s *Server, line string, body io.Reader, headers ...string) reply {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequest(method, s.URL()+path, body)
	must(t, err)
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else if name != "" {
			request.Header.Set(name, value)
		}
	}
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return reply{response.StatusCode, response.Header, string(text)}
}

func (r reply) is(t *testing.T, status int, text string) {
	t.Helper()
	if r.status != status || !strings.Contains(r.body, text) {
		t.Errorf("got %d %.300s, want %d with %q", r.status, r.body, status, text)
	}
}

func TestEveryRouteAsksForItsScope(t *testing.T) {
	tokens := []Token{FullToken("all")}
	for _, text := range []string{"metrics:write=w==", "risk:read=r", "events:write=e", "risk:read+metrics:write+events:write=both"} {
		token, err := ParseToken(text)
		must(t, err)
		tokens = append(tokens, token)
	}
	s := start(t, listen(t), Config{Tokens: tokens})
	for _, r := range s.table() {
		open := strings.HasSuffix(r.path, "/health") || r.path == "/ready"
		right, wrong := "w==", "r"
		if strings.HasPrefix(r.path, "/api/v1/") || r.path == "/metrics" {
			right, wrong = wrong, right
		}
		other := "e"
		if r.path == "/api/v1/events" || r.path == "/api/v1/files" {
			right, other = other, right
		}
		for credential, want := range map[string]int{
			"": 401, "Bearer": 401, "Bearer al": 401, "Basic all": 401, "Bearer " + wrong: 403, "Bearer " + other: 403,
			"Bearer " + right: 0, "bearer all": 0, "Bearer both": 0,
		} {
			got := send(t, s, r.method+" "+r.path, strings.NewReader(bond), "Authorization: "+credential)
			if refused := got.status == 401 || got.status == 403; refused != (want != 0 && !open) || refused && got.status != want {
				t.Errorf("%s answers %d to %q", r.path, got.status, credential)
			} else if refused && !strings.HasPrefix(got.header.Get("WWW-Authenticate"), "Bearer") {
				t.Errorf("%s makes no challenge", r.path)
			}
		}
	}
	for _, text := range []string{"s3cret", "risk:read=", "risk:write=s3cret", "=s3cret", "risk:read=s3cret x"} {
		if _, err := ParseToken(text); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestNoOtherSiteGetsIn(t *testing.T) {
	s := start(t, listen(t), Config{Hosts: []string{"risk.test"}})
	for headers, want := range map[string]int{
		"": 200, "Host: localhost:1": 200, "Host: [::1]:80": 200, "Host: RISK.test|Origin: https://risk.test": 200,
		"Origin: " + s.URL() + "|Sec-Fetch-Site: same-origin": 200,
		"Host: other.test": 403, "Host: localhost.other.test": 403, "Host: other.test|Origin: http://other.test": 403,
		"Origin: http://other.test": 403, "Origin: null": 403, "Origin: http://127.0.0.1:1": 403,
		"Sec-Fetch-Site: cross-site": 403, "Sec-Fetch-Site: same-site": 403,
	} {
		for _, line := range []string{"POST /duration", "GET /metrics"} {
			if line == "GET /metrics" && strings.HasPrefix(headers, "Host: ") {
				want = 200 // a scraper may use any name
			}
			got := send(t, s, line, strings.NewReader(bond), strings.Split(headers, "|")...)
			if got.status != want || got.header.Get("X-Content-Type-Options") != "nosniff" || got.header.Get("Access-Control-Allow-Origin") != "" ||
				!strings.Contains(got.header.Get("Content-Security-Policy"), "default-src 'none'") {
				t.Errorf("%s with %q answers %d, %v", line, headers, got.status, got.header)
			}
		}
	}
	send(t, s, "GET /health", nil, "Host: other.test").is(t, 200, `"status":"healthy"`)
	send(t, s, "GET /", nil, "Host: other.test").is(t, 403, "--http-host")
	send(t, s, "GET /", nil).is(t, 404, "no such route") // with no book there is no page
	send(t, s, "GET /api/v1/nothing", nil).is(t, 404, "no such route")
	send(t, s, "GET /duration", nil).is(t, 405, "takes POST")
	send(t, s, "GET /api/v1/portfolios", nil).is(t, 404, "--nats")
}

func TestThePageNeedsNoTokenAndMayBeLinkedTo(t *testing.T) {
	var subjects messages.Subjects
	s := start(t, listen(t), Config{Tokens: []Token{FullToken("t")}, Live: live.New(subjects, quiet), Past: past.New("", subjects)})
	for path, kind := range map[string]string{"/": "text/html", "/main.js": "text/javascript", "/page.css": "text/css", "/icon.svg": "image/svg+xml"} {
		got := send(t, s, "GET "+path, nil, "Sec-Fetch-Site: cross-site")
		policy := got.header.Get("Content-Security-Policy")
		if got.status != 200 || !strings.HasPrefix(got.header.Get("Content-Type"), kind) || !strings.Contains(policy, "script-src 'self';") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s answers %d, %v", path, got.status, got.header)
		}
	}
	for _, line := range []string{"POST /", "GET /views", "GET /views/", "GET /tsconfig.json", "GET /%2e%2e/page.go"} {
		send(t, s, line, nil).is(t, 404, "no such route")
	}
	send(t, s, "GET /", nil, "Host: other.test").is(t, 403, "--http-host")

	const token = "Authorization: Bearer t"
	for _, at := range []string{"", "0", "-1", "noon", "2026-02-30", "2026-03-24T15:00:00"} {
		send(t, s, "GET /api/v1/portfolios?at="+at, nil, token).is(t, 400, `"field":"at"`)
	}
	send(t, s, "GET /api/v1/portfolios?at=1", nil, token).is(t, 503, "no connection to the broker")
}

// outward is a loopback listener that gives its address as every interface's.
type outward struct{ net.Listener }

func (o outward) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }

func TestOnANetworkATokenDoesForAnyNameUnlessNamesAreListed(t *testing.T) {
	for want, hosts := range map[int][]string{200: nil, 403: {"risk.test"}} {
		listener := listen(t)
		s := start(t, outward{listener}, Config{Tokens: []Token{FullToken("t")}, Hosts: hosts})
		s.url = "http://" + listener.Addr().String()
		send(t, s, "POST /risk", strings.NewReader(bond), "Host: node.test", "Authorization: Bearer t").is(t, want, "")
		send(t, s, "GET /metrics", nil, "Host: node.test", "Authorization: Bearer t").is(t, 200, "")
	}
}

// begin sends the head of a request and all that it has of the body, and only then reads the answer's status.
func begin(t *testing.T, s *Server, header string, body io.Reader) int {
	c, err := net.Dial("tcp", strings.TrimPrefix(s.URL(), "http://"))
	must(t, err)
	defer c.Close()
	fmt.Fprintf(c, "POST /risk HTTP/1.1\r\nHost: localhost\r\n%s\r\n\r\n", header)
	_, err = io.Copy(c, body)
	must(t, err)
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	must(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestBodiesThatAreTooLargeOrTooSlow(t *testing.T) {
	s := start(t, listen(t), Config{})
	if got := begin(t, s, "Content-Length: 9000000000", strings.NewReader("{")); got != 413 {
		t.Errorf("a declared length gives %d", got)
	}
	if got := begin(t, s, "Content-Length: 30000000", strings.NewReader(strings.Repeat(" ", 30_000_000))); got != 413 {
		t.Errorf("a body sent in full gives %d", got)
	}
	chunk := fmt.Sprintf("%x\r\n%s\r\n0\r\n\r\n", maxBodyBytes+1, strings.Repeat(" ", maxBodyBytes+1))
	if got := begin(t, s, "Transfer-Encoding: chunked", strings.NewReader(chunk)); got != 413 {
		t.Errorf("an undeclared length gives %d", got)
	}
	send(t, s, "POST /risk", strings.NewReader(bond+strings.Repeat(" ", maxBodyBytes-len(bond)))).is(t, 200, "pv01")
	eventually(t, "the memory is given back", func() bool { return s.memory.Load() == 0 })

	hasty := start(t, listen(t), Config{Timeout: 500 * time.Millisecond})
	if got := begin(t, hasty, "Content-Length: 10", strings.NewReader("{")); got != 408 {
		t.Errorf("a body that stops gives %d", got)
	}
}

func TestWorkIsCappedAndTimed(t *testing.T) {
	s := start(t, listen(t), Config{Workers: 1, Timeout: time.Second})
	post := func() reply { return send(t, s, "POST /risk", strings.NewReader(bond)) }
	s.workers.TryAcquire(1)
	if got := post(); got.status != 503 || got.header.Get("Retry-After") == "" {
		t.Errorf("with no worker free: %v", got)
	}
	send(t, s, "GET /health", nil).is(t, 200, "")
	s.workers.Release(1)
	s.memory.Add(maxHeldBytes)
	post().is(t, 503, `"code":"busy"`)
	s.memory.Add(-maxHeldBytes)

	for want, compute := range map[int]func(context.Context, []byte) ([]byte, error){
		504: func(ctx context.Context, _ []byte) ([]byte, error) { <-ctx.Done(); return nil, ctx.Err() },
		500: func(context.Context, []byte) ([]byte, error) { panic("an inner fault") },
	} {
		recorder := httptest.NewRecorder()
		s.computing(compute).ServeHTTP(recorder, httptest.NewRequest(http.MethodPost, "http://localhost/", nil))
		if recorder.Code != want || strings.Contains(recorder.Body.String(), "inner") {
			t.Errorf("got %d %s, want %d", recorder.Code, recorder.Body, want)
		}
	}
	post().is(t, 200, "pv01")
}

func TestTheOpenAPIFileListsTheRoutes(t *testing.T) {
	file, err := os.ReadFile("../../../api/openapi.yaml")
	must(t, err)
	var listed, served []string
	for _, match := range regexp.MustCompile(`(?m)^  (/\S+):\n    (get|post):`).FindAllStringSubmatch(string(file), -1) {
		listed = append(listed, strings.ToUpper(match[2])+" "+match[1])
	}
	for _, r := range start(t, listen(t), Config{}).table() {
		served = append(served, r.method+" "+r.path)
	}
	slices.Sort(listed)
	slices.Sort(served)
	if !slices.Equal(listed, served) {
		t.Errorf("the file has %q\nand the server %q", listed, served)
	}
}
