package telemetry

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/trace"

	"github.com/keyrate/keyrate/internal/bus/dial"
)

// signal is traces or metrics, and the ways to export it. The contrib package autoexport
// would do this, but it takes neither a list nor another case, and fails on a name that it does not know.
type signal[Exporter any] struct {
	name                    string   // as it stands in the variables
	needless                []string // exporters for which there is nothing to start
	grpc, protobuf, console func(context.Context) (Exporter, error)
}

var traceSignal = signal[trace.SpanExporter]{
	name: "TRACES", needless: []string{"none"},
	grpc:     func(ctx context.Context) (trace.SpanExporter, error) { return otlptracegrpc.New(ctx) },
	protobuf: func(ctx context.Context) (trace.SpanExporter, error) { return otlptracehttp.New(ctx) },
	console:  func(context.Context) (trace.SpanExporter, error) { return stdouttrace.New() },
}

var metricSignal = signal[metric.Exporter]{
	name: "METRICS", needless: []string{"none", "prometheus"}, // /metrics is always served
	grpc:     func(ctx context.Context) (metric.Exporter, error) { return otlpmetricgrpc.New(ctx) },
	protobuf: func(ctx context.Context) (metric.Exporter, error) { return otlpmetrichttp.New(ctx) },
	console:  func(context.Context) (metric.Exporter, error) { return stdoutmetric.New() },
}

func word(variable string) string { return strings.ToLower(strings.TrimSpace(os.Getenv(variable))) }

// exporters starts those that the variables name.
func (s signal[Exporter]) exporters(ctx context.Context, log *slog.Logger) (started []Exporter) {
	if word("OTEL_SDK_DISABLED") == "true" {
		return nil
	}
	for _, name := range s.chosen(log) {
		start := s.console
		if name == "otlp" {
			start = s.protocol(log)
		}
		exporter, err := start(ctx)
		if err != nil {
			log.Warn("ignored an exporter that cannot start", "exporter", name, "cause", dial.Redact(err.Error()))
			continue
		}
		started = append(started, exporter)
	}
	return started
}

// chosen lists which of "otlp" and "console" are wanted. Nothing is sent anywhere unless a variable asks for it.
func (s signal[Exporter]) chosen(log *slog.Logger) (names []string) {
	variable := "OTEL_" + s.name + "_EXPORTER"
	understood := false
	for name := range strings.SplitSeq(word(variable), ",") {
		name = strings.TrimSpace(name)
		switch {
		case name == "" || slices.Contains(names, name):
		case name == "otlp" || name == "console":
			names, understood = append(names, name), true
		case slices.Contains(s.needless, name):
			understood = true
		default:
			log.Warn("ignored an unknown exporter; use otlp, console or none", "variable", variable, "exporter", name)
		}
	}
	if !understood && cmp.Or(word("OTEL_EXPORTER_OTLP_"+s.name+"_ENDPOINT"), word("OTEL_EXPORTER_OTLP_ENDPOINT")) != "" {
		return []string{"otlp"}
	}
	return names
}

func (s signal[Exporter]) protocol(log *slog.Logger) func(context.Context) (Exporter, error) {
	for _, variable := range []string{"OTEL_EXPORTER_OTLP_" + s.name + "_PROTOCOL", "OTEL_EXPORTER_OTLP_PROTOCOL"} {
		switch protocol := word(variable); protocol {
		case "grpc":
			return s.grpc
		case "http/protobuf":
			return s.protobuf
		case "":
		default:
			log.Warn("ignored an unknown protocol; use http/protobuf or grpc", "variable", variable, "protocol", protocol)
		}
	}
	return s.protobuf
}
