// Package telemetry sets OpenTelemetry up from the standard OTEL_* variables.
package telemetry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/time/rate"

	"github.com/keyrate/keyrate/internal/bus/dial"
)

const (
	grpc     = "grpc"
	protobuf = "http/protobuf"
	// A dead collector may hold up an exit this long.
	flushTimeout = time.Second
)

// Start installs the global providers. It returns the handler of /metrics, and a
// function that sends what is left. Exports run in the background and drop what
// does not fit, so a dead collector holds nothing up.
func Start(version string, log *slog.Logger) (metrics http.Handler, flush func(), err error) {
	ctx := context.Background()
	throttle := rate.Sometimes{Interval: time.Minute}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) {
		throttle.Do(func() { log.Warn("telemetry was not exported", "cause", dial.Redact(err.Error())) })
	}))
	service, err := resource.New(ctx, resource.WithTelemetrySDK(), resource.WithHost(),
		resource.WithAttributes(attribute.String("service.name", "keyrate"), attribute.String("service.version", version)),
		resource.WithFromEnv())
	if err != nil {
		return nil, nil, fmt.Errorf("read OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}

	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return nil, nil, err
	}
	pushed, metricErr := metricExporter(ctx)
	spans, spanErr := spanExporter(ctx)
	if err := errors.Join(metricErr, spanErr); err != nil {
		return nil, nil, err
	}

	readers := []metric.Option{metric.WithResource(service), metric.WithReader(scraped)}
	if pushed != nil {
		readers = append(readers, metric.WithReader(metric.NewPeriodicReader(pushed)))
	}
	meters := metric.NewMeterProvider(readers...)
	otel.SetMeterProvider(meters)
	stops := []func(context.Context) error{meters.Shutdown}
	if spans != nil {
		tracers := trace.NewTracerProvider(trace.WithResource(service), trace.WithBatcher(spans))
		otel.SetTracerProvider(tracers)
		stops = append(stops, tracers.Shutdown)
	}
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}), func() {
		for _, stop := range stops {
			ctx, cancel := context.WithTimeout(ctx, flushTimeout)
			if err := stop(ctx); err != nil {
				otel.Handle(err)
			}
			cancel()
		}
	}, nil
}

// protocol returns how a signal is exported, or "" if it is not. Nothing is sent
// anywhere unless a variable asks for it.
func protocol(signal string) (string, error) {
	setting := func(name string) string {
		return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_"+signal+"_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
	}
	exporter := os.Getenv("OTEL_" + signal + "_EXPORTER")
	chosen := cmp.Or(setting("PROTOCOL"), protobuf)
	switch {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"), exporter == "none",
		exporter == "prometheus" && signal == "METRICS", exporter == "" && setting("ENDPOINT") == "":
		return "", nil
	case exporter != "" && exporter != "otlp":
		return "", fmt.Errorf("OTEL_%s_EXPORTER is %q; use otlp or none", signal, exporter)
	case chosen != grpc && chosen != protobuf:
		return "", fmt.Errorf("the OTLP protocol is %q; use %s or %s", chosen, protobuf, grpc)
	}
	return chosen, nil
}

func spanExporter(ctx context.Context) (trace.SpanExporter, error) {
	switch chosen, err := protocol("TRACES"); chosen {
	case grpc:
		return otlptracegrpc.New(ctx)
	case protobuf:
		return otlptracehttp.New(ctx)
	default:
		return nil, err
	}
}

func metricExporter(ctx context.Context) (metric.Exporter, error) {
	switch chosen, err := protocol("METRICS"); chosen {
	case grpc:
		return otlpmetricgrpc.New(ctx)
	case protobuf:
		return otlpmetrichttp.New(ctx)
	default:
		return nil, err
	}
}
