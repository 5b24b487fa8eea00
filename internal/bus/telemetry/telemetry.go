// Package telemetry sets OpenTelemetry up from the standard OTEL_* variables.
package telemetry

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/time/rate"

	"github.com/keyrate/keyrate/internal/bus/dial"
)

// A dead collector may hold up an exit this long.
const flushTimeout = 500 * time.Millisecond

// Start installs the global providers. It returns the handler of /metrics, and a
// function that sends what is left. Exports run in the background and drop what
// does not fit, so a dead collector holds nothing up. A variable that
// cannot be followed gets a warning and is ignored, as OpenTelemetry's specification asks.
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
		log.Warn("ignored part of OTEL_RESOURCE_ATTRIBUTES", "cause", err)
	}

	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return nil, nil, err
	}
	readers := []metric.Option{metric.WithResource(service), metric.WithReader(scraped)}
	for _, pushed := range metricSignal.exporters(ctx, log) {
		readers = append(readers, metric.WithReader(metric.NewPeriodicReader(pushed)))
	}
	meters := metric.NewMeterProvider(readers...)
	otel.SetMeterProvider(meters)
	stops := []func(context.Context) error{meters.Shutdown}

	var batchers []trace.TracerProviderOption
	for _, spans := range traceSignal.exporters(ctx, log) {
		batchers = append(batchers, trace.WithBatcher(spans))
	}
	if batchers != nil {
		tracers := trace.NewTracerProvider(append(batchers, trace.WithResource(service))...)
		otel.SetTracerProvider(tracers)
		stops = append(stops, tracers.Shutdown)
	}
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}), func() { stopAll(stops) }, nil
}

func stopAll(stops []func(context.Context) error) {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	var stopping sync.WaitGroup
	for _, stop := range stops {
		stopping.Go(func() {
			if err := stop(ctx); err != nil {
				otel.Handle(err)
			}
		})
	}
	stopping.Wait()
}
