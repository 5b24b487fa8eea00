package main

import (
	"context"
	"encoding/hex"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	trace "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

func (p processor) metrics(token string) (int, string) {
	request, err := http.NewRequest(http.MethodGet, p.http+"/metrics", nil)
	must(p.t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	must(p.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(p.t, err)
	return response.StatusCode, string(body)
}

func TestAProducersTraceLeadsToTheRollup(t *testing.T) {
	const traceID, producer = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	var mu sync.Mutex
	spans, gotMetrics := map[string]*trace.Span{}, false
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		body, _ := io.ReadAll(r.Body)
		var request collector.ExportTraceServiceRequest
		if r.URL.Path == "/v1/metrics" {
			gotMetrics = gotMetrics || strings.Contains(string(body), "keyrate.reprices")
		} else if proto.Unmarshal(body, &request) == nil {
			for _, span := range request.ResourceSpans[0].ScopeSpans[0].Spans {
				if hex.EncodeToString(span.TraceId) == traceID {
					spans[span.Name] = span
				}
			}
		}
	}))
	defer endpoint.Close()
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint.URL)
	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "20")
	t.Setenv("OTEL_METRIC_EXPORT_INTERVAL", "100")
	p := startProcessor(t).ready()
	js := connect(t, p.url())
	keyrate(t, "publish", "--nats", p.url(), exampleBook).exits(0)
	rollups, err := js.Conn().SubscribeSync("keyrate.risk.portfolio.rates")
	must(t, err)
	ack, err := js.PublishMsg(t.Context(), &nats.Msg{Subject: "keyrate.in.price", Data: []byte(`{"instrument":"T-2036","price":99}`),
		Header: nats.Header{"traceparent": {"00-" + traceID + "-" + producer + "-01"}}})
	must(t, err)
	var rollup *nats.Msg
	for rollup == nil || decode(t, rollup.Header, rollup.Data)["seq"] != float64(ack.Sequence) {
		rollup, err = rollups.NextMsg(patience)
		must(t, err)
	}
	eventually(t, "the spans and metrics arrive", func() bool {
		mu.Lock()
		defer mu.Unlock()
		return len(spans) == 3 && gotMetrics
	})
	parent := producer
	for _, name := range []string{"apply", "reprice", "publish"} {
		if got := hex.EncodeToString(spans[name].ParentSpanId); got != parent {
			t.Errorf("the parent of %s is %s, want %s", name, got, parent)
		}
		parent = hex.EncodeToString(spans[name].SpanId)
	}
	for name, want := range map[string]map[string]string{
		"apply":   {"messaging.system": "nats", "messaging.operation.type": "process", "messaging.destination.name": "keyrate.in.price"},
		"publish": {"messaging.system": "nats", "messaging.operation.type": "send", "messaging.operation.name": "publish"},
	} {
		for _, attribute := range spans[name].Attributes {
			if want[attribute.Key] == attribute.Value.GetStringValue() {
				delete(want, attribute.Key)
			}
		}
		if len(want) > 0 {
			t.Errorf("%s lacks %v", name, want)
		}
	}
	if links := spans["publish"].Links; len(links) != 1 || string(links[0].SpanId) != string(spans["reprice"].SpanId) {
		t.Errorf("publish links to %v", links)
	}
	if got, want := rollup.Header.Get("traceparent"), "00-"+traceID+"-"+parent+"-01"; got != want {
		t.Errorf("the rollup's traceparent is %q, want %q", got, want)
	}

	// The example has two prices, and the collector is now dead.
	endpoint.Close()
	keyrate(t, "publish", "--nats", p.url(), "-").reading(`{"kind":"price","instrument":"T-2036","price":0}`).exits(1)
	for _, want := range []string{
		`keyrate_events_total{kind="price"} 4`, `keyrate_rejects_total{kind="price"} 1`, "keyrate_reprices_total 3",
		"keyrate_lag_messages 0", "keyrate_ready 1", "keyrate_primary 1", "keyrate_publish_latency_seconds_count",
		"keyrate_solver_iterations_total", "keyrate_solver_failures_total 0", "keyrate_extrapolations_total 0",
	} {
		eventually(t, "/metrics has "+want, func() bool { _, text := p.metrics(""); return strings.Contains(text, want) })
	}
	p.stopsOn(syscall.SIGTERM)
}

type grpcCollector struct {
	collector.UnimplementedTraceServiceServer
	heard atomic.Bool
}

func (c *grpcCollector) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	c.heard.Store(request.ResourceSpans[0].ScopeSpans[0].Spans[0].Name == "publish")
	return &collector.ExportTraceServiceResponse{}, nil
}

func TestSpansGoOverGRPCToo(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	endpoint, spans := grpc.NewServer(), &grpcCollector{}
	collector.RegisterTraceServiceServer(endpoint, spans)
	go func() { _ = endpoint.Serve(listener) }()
	defer endpoint.Stop()
	t.Setenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "http://"+listener.Addr().String())
	t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc")
	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "20")
	keyrate(t, "publish", "--nats", startProcessor(t).ready().url(), exampleBook).exits(0)
	eventually(t, "a span arrives", spans.heard.Load)
}

func TestTelemetrysVariablesNeverStopTheProcess(t *testing.T) {
	for _, c := range []struct {
		variables     string
		sent, printed bool
		warning       string
	}{
		{variables: "OTEL_TRACES_EXPORTER=OTLP OTEL_EXPORTER_OTLP_PROTOCOL=HTTP/Protobuf", sent: true},
		{variables: "OTEL_TRACES_EXPORTER=console", printed: true},
		{variables: "OTEL_TRACES_EXPORTER=otlp,console, OTEL_METRICS_EXPORTER=prometheus,none", sent: true, printed: true},
		{variables: "OTEL_TRACES_EXPORTER=zipkin,otlp", sent: true, warning: "unknown exporter.*zipkin"},
		{variables: "OTEL_METRICS_EXPORTER=statsd", sent: true, warning: "unknown exporter.*statsd"},
		{variables: "OTEL_EXPORTER_OTLP_PROTOCOL=http/json", sent: true, warning: "unknown protocol"},
		{variables: "OTEL_RESOURCE_ATTRIBUTES=desk=rates,", sent: true, warning: "OTEL_RESOURCE_ATTRIBUTES"},
		{variables: "OTEL_TRACES_SAMPLER=often OTEL_EXPORTER_OTLP_TIMEOUT=soon OTEL_EXPORTER_OTLP_HEADERS=a OTEL_SDK_DISABLED=maybe", sent: true},
	} {
		t.Run(c.variables, func(t *testing.T) {
			var sent atomic.Bool
			endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				sent.CompareAndSwap(false, r.URL.Path == "/v1/traces")
			}))
			defer endpoint.Close()
			for variable := range strings.FieldsSeq(c.variables + " OTEL_BSP_SCHEDULE_DELAY=20 OTEL_EXPORTER_OTLP_ENDPOINT=" + endpoint.URL) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv(name, value)
			}
			p := startProcessor(t).ready()
			keyrate(t, "publish", "--nats", p.url(), exampleBook).exits(0)
			eventually(t, "the spans go where they were asked to", func() bool {
				return sent.Load() == c.sent && strings.Contains(p.stdout.String(), `"Name":"publish"`) == c.printed
			})
			p.prints(c.warning)
			p.stopsOn(syscall.SIGTERM)
		})
	}
}
