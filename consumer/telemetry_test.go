package consumer

import (
	"testing"

	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel/trace"
)

func TestAProducerIsFoundInEitherSpellingAndOnlyIfSampled(t *testing.T) {
	const parent = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-"
	for _, header := range []nats.Header{
		{"traceparent": {parent + "01"}, "tracestate": {"desk=rates"}},
		{"Traceparent": {parent + "01"}, "Tracestate": {"desk=rates"}},
	} {
		ctx, sampled := producerOf(header)
		if !sampled || trace.SpanContextFromContext(ctx).TraceState().Get("desk") != "rates" {
			t.Errorf("%v was not followed", header)
		}
	}
	for _, header := range []nats.Header{nil, {"Nats-Msg-Id": {"1"}}, {"traceparent": {parent + "00"}}, {"traceparent": {"nonsense"}}} {
		if _, sampled := producerOf(header); sampled {
			t.Errorf("%v was followed", header)
		}
	}
}
