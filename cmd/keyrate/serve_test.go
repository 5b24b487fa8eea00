package main

import (
	"bufio"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

const oneBond = `{"settlementDate":"2025-07-01","maturityDate":"2030-07-01","couponRate":0.04,"frequency":2,"yield":0.04,"dayCount":"ACT_ACT_ICMA"}`

func startServer(t *testing.T, args ...string) processor {
	p := keyrate(t, append([]string{"serve", "--http=127.0.0.1:0"}, args...)...)
	return processor{p, p.start().prints(`http=(\S+) `)}
}

// getJSON wants a status, and returns the JSON that came with it.
func (p processor) getJSON(path string, status int) (answer output) {
	p.t.Helper()
	response, err := http.Get(p.http + path)
	must(p.t, err)
	defer response.Body.Close()
	must(p.t, json.NewDecoder(response.Body).Decode(&answer))
	if response.StatusCode != status {
		p.t.Fatalf("%s answers %d %v, want %d", path, response.StatusCode, answer, status)
	}
	return answer
}

// eventStream is a client's place in /api/v1/stream.
type eventStream struct {
	t     *testing.T
	lines *bufio.Reader
}

func (p processor) openStream() eventStream {
	response, err := (&http.Client{Timeout: patience}).Get(p.http + "/api/v1/stream")
	must(p.t, err)
	p.t.Cleanup(func() { response.Body.Close() })
	return eventStream{p.t, bufio.NewReader(response.Body)}
}

// until reads on to an event of that name whose data has every text.
func (s eventStream) until(name string, texts ...string) (data output) {
	s.t.Helper()
	for previous := ""; ; {
		line, err := s.lines.ReadString('\n')
		if err != nil {
			s.t.Fatalf("no %s event with %q: %v", name, texts, err)
		}
		found := previous == "event: "+name+"\n"
		for _, text := range texts {
			found = found && strings.Contains(line, text)
		}
		previous = line
		if found {
			must(s.t, json.Unmarshal([]byte(strings.TrimPrefix(line, "data: ")), &data))
			return data
		}
	}
}

// selfSigned writes a new certificate for loopback, and returns a client that trusts it alone.
func selfSigned(t *testing.T, certFile, keyFile string, modified time.Time) *http.Client {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	trusted := x509.NewCertPool()
	for file, block := range map[string]*pem.Block{certFile: {Type: "CERTIFICATE", Bytes: certificate}, keyFile: {Type: "PRIVATE KEY", Bytes: private}} {
		must(t, os.WriteFile(file, pem.EncodeToMemory(block), 0o600))
		must(t, os.Chtimes(file, modified, modified))
		trusted.AppendCertsFromPEM(pem.EncodeToMemory(block))
	}
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true}}
}

func TestServeWithScopedTokensOverTLS(t *testing.T) {
	t.Parallel()
	cert, key := filepath.Join(t.TempDir(), "cert"), filepath.Join(t.TempDir(), "key")
	client := selfSigned(t, cert, key, time.Now().Add(-time.Hour))
	p := keyrate(t, "serve", "--http=127.0.0.1:0", "--http-cert", cert, "--http-key", key).
		with("KEYRATE_API_TOKEN=metrics:write=s3cret1,risk:read=s3cret2").start()
	address := p.prints(`http=(https://\S+) `)
	post := func(token string, status int, text string) {
		t.Helper()
		request, err := http.NewRequest(http.MethodPost, address+"/api/metrics/v1/duration", strings.NewReader(oneBond))
		must(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := client.Do(request)
		must(t, err)
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		if response.StatusCode != status || !strings.Contains(string(body), text) || response.Header.Get("Strict-Transport-Security") == "" {
			t.Errorf("got %d %s, want %d with %s", response.StatusCode, body, status, text)
		}
	}
	post("", http.StatusUnauthorized, "Bearer")
	post("s3cret2", http.StatusForbidden, "metrics:write")
	client = selfSigned(t, cert, key, time.Now())
	post("s3cret1", http.StatusOK, `"modifiedDuration":4.49129`) // at par, (1 − 1.02^−10)/0.04
	p.stopsOn(syscall.SIGTERM)
	p.neverPrinted("s3cret")
}

func TestWrongHTTPFlags(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]string{
		"--api-token=s3cret": "SCOPE", "--http-cert=file": "go together", "--http-timeout=0s": "above 0", "--http-host=https://risk.test": "bare names",
	} {
		p := keyrate(t, "serve", "--http=127.0.0.1:0", flag).exits(2)
		p.prints(want)
		p.neverPrinted("s3cret")
	}
	keyrate(t, "serve", "--http=127.0.0.1:0", "--http-cert=none", "--http-key=none").exits(1).prints("cannot load")
	flags := httpFlags{HTTP: "0.0.0.0:80", HTTPTimeout: time.Second}
	open := flags.checkHTTP()
	if flags.APIToken = []string{"risk:read=t"}; open == nil || flags.checkHTTP() != nil {
		t.Errorf("off loopback: %v with no token, and %v with one", open, flags.checkHTTP())
	}
}

func TestLiveReadsSeeEveryShardFromAStandby(t *testing.T) {
	t.Parallel()
	broker := newOutside(t).start().url()
	for shard := range 2 {
		startProcessor(t, "--nats", broker, fmt.Sprintf("--shard=%d/2", shard)).ready().prints("as the primary")
	}
	standby := startProcessor(t, "--nats", broker, "--shard=1/2").ready()
	ids := []string{"..", "EM/Asia ?#%", "a", "a/attribution", "b"}
	var positions string
	for _, id := range ids {
		positions += fmt.Sprintf(`{"kind":"position","portfolio":%q,"instrument":"T-2036","face":1e6}`+"\n", id)
	}
	keyrate(t, "publish", "--nats", broker, exampleBook, "-").reading(positions + `{"kind":"position","portfolio":"rates","instrument":"X/1","face":1}`).exits(0)
	eventually(t, "all the portfolios are listed as live", func() bool {
		list := standby.getJSON("/api/v1/portfolios", http.StatusOK)
		return len(list["portfolios"].([]any)) == len(ids)+1 && list["status"].(map[string]any)["live"] == true
	})
	standby.openStream().until("diagnostic", "unknown_instrument", "X/1")
	if standing := fmt.Sprint(standby.getJSON("/api/v1/diagnostics", http.StatusOK)["diagnostics"]); !strings.Contains(standing, "instrument:X/1") {
		t.Errorf("standing: %s", standing)
	}
	for _, id := range ids {
		path := "/api/v1/portfolios/" + url.PathEscape(id)
		if id == ".." {
			path = "/api/v1/portfolios/_?id=.."
		}
		if one := standby.getJSON(path, http.StatusOK); one["portfolio"] != id || len(one["holdings"].([]any)) != 1 {
			t.Errorf("%s gives %v", path, one)
		}
	}
	bond := standby.getJSON("/api/v1/instruments/T-2036?horizon=1Y&shift_bp=10", http.StatusOK)
	if bond["clean_price"] != 99.25 || !strings.HasPrefix(bond["horizon"].(map[string]any)["date"].(string), "2027-03") {
		t.Errorf("the bond is %v", bond)
	}
	standby.getJSON("/api/v1/portfolios/none", http.StatusNotFound)
	standby.getJSON("/api/v1/instruments/T-2036?horizon=soon", http.StatusBadRequest)
}

func TestTheStreamSaysWhenItIsNotLiveAndRecovers(t *testing.T) {
	t.Parallel()
	broker := newOutside(t).start()
	server := startServer(t, "--nats", broker.url(), "--http-timeout=2s")
	stream := server.openStream()
	stream.until("status", `"live":false`, `"as_of":null`)
	run := startProcessor(t, "--nats", broker.url()).ready()
	stream.until("status", `"live":true`)
	keyrate(t, "publish", "--nats", broker.url(), exampleBook, "-").reading(tick).exits(0)
	got, want := stream.until("portfolio", `"seq":9,`), retained(t, connect(t, broker.url()), "KEYRATE_RISK", "keyrate.risk.portfolio.rates")
	if got["dv01"] != want["dv01"] || got["mv"] != want["mv"] {
		t.Errorf("the stream has %v and the subject %v", got, want)
	}

	must(t, run.Process.Kill())
	if age := stream.until("status", `"live":false`, "no processor")["age_seconds"].(float64); age < 2 {
		t.Errorf("after 3 seconds of silence, the figures are said to be %v seconds old", age)
	}
	server.openStream().until("portfolio", `"seq":9,`)
	server.getJSON("/api/v1/portfolios/rates", http.StatusServiceUnavailable)
	broker.stop()
	stream.until("status", "disconnected")
	broker.start()

	// With a new log, nothing of the old one may pass for current.
	eventually(t, "the log is deleted", func() bool { return connect(t, broker.url()).DeleteStream(t.Context(), "KEYRATE_IN") == nil })
	startProcessor(t, "--nats", broker.url()).ready()
	stream.until("reset")
	stream.until("status", `"live":true`)
	if left := server.getJSON("/api/v1/portfolios", http.StatusOK)["portfolios"].([]any); len(left) > 0 {
		t.Errorf("the old log's portfolios remain: %v", left)
	}
	server.stopsOn(syscall.SIGTERM)
}

func TestTheDemoServesTheAPI(t *testing.T) {
	t.Parallel()
	p := demoIn(t).start()
	stream := processor{p, p.prints(`Open (http://\S+)/ `)}.ready().openStream()
	stream.until("status", `"live":true`)
	stream.until("portfolio", `"portfolio":"credit"`)
	p.stopsOn(syscall.SIGINT)
}

func TestTheSpecificationsDescribeRealTrafficFromNode(t *testing.T) {
	t.Parallel()
	const dir = "../../api/node"
	if _, err := exec.LookPath("node"); err != nil {
		shareddata.Skip(t, "node is not installed")
	}
	if _, err := os.Stat(dir + "/node_modules"); err != nil {
		shareddata.Skip(t, "the Node packages are not installed; run npm ci --prefix api/node")
	}
	p := startProcessor(t, "--instruments", "--http-token=all", "--api-token=risk:read=reader").ready()
	node := exec.CommandContext(t.Context(), "node", "--test", "--test-reporter=spec", "traffic.test.js")
	node.Dir, node.Env = dir, append(os.Environ(), "API_URL="+p.http, "BROKER_URL="+p.url())
	if out, err := node.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
