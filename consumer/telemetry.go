package consumer

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.44.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/keyrate/keyrate/messages"
)

const (
	scope = "github.com/keyrate/keyrate/consumer"
	// A span costs more than a tick, so only so many sampled producers are followed into one publication.
	maxCauses = 128
	// A publication without a sampled producer is traced at most this often.
	traceEvery = 100 * time.Millisecond
)

// producerOf returns the context of a message's producer, if that is sampled. NATS keeps
// the case of a header's name, so both W3C's spelling and that of Go's HTTP carrier are read.
func producerOf(header nats.Header) (context.Context, bool) {
	parent := cmp.Or(header.Get("traceparent"), header.Get("Traceparent"))
	if parent == "" {
		return nil, false
	}
	ctx := propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{
		"traceparent": parent,
		"tracestate":  cmp.Or(header.Get("tracestate"), header.Get("Tracestate")),
	})
	return ctx, trace.SpanContextFromContext(ctx).IsSampled()
}

var overNATS = semconv.MessagingSystemKey.String("nats")

// processing describes the span of an input in OpenTelemetry's messaging conventions.
func processing(msg jetstream.Msg, seq uint64) []attribute.KeyValue {
	return []attribute.KeyValue{
		overNATS, semconv.MessagingOperationName("apply"), semconv.MessagingOperationTypeProcess,
		semconv.MessagingDestinationName(msg.Subject()), semconv.MessagingMessageID(strconv.FormatUint(seq, 10)),
		semconv.MessagingMessageBodySize(len(msg.Data())), attribute.Int64("keyrate.seq", int64(seq)),
	}
}

// sending describes the span of a publication. It names a destination only if there is just one.
func (p *Processor) sending(outputs []messages.Output) []attribute.KeyValue {
	attributes := []attribute.KeyValue{
		overNATS, semconv.MessagingOperationName("publish"), semconv.MessagingOperationTypeSend, semconv.MessagingClientID(p.id),
		semconv.MessagingDestinationTemplate(p.subjects.AllRisk()), semconv.MessagingBatchMessageCount(len(outputs)),
		attribute.Int64("keyrate.seq", int64(outputs[0].Head().Seq)),
	}
	if len(outputs) == 1 {
		attributes = append(attributes, semconv.MessagingDestinationName(p.subjects.Of(outputs[0])))
	}
	return attributes
}

// startSpan returns the span of a publication, and the header that leads back to it.
// The span continues the first producer's trace and links to all of them.
func (r *riskPublisher) startSpan(p publication) (trace.Span, nats.Header) {
	ctx := context.Background()
	header := r.newHeader()
	if len(p.causes) == 0 && time.Since(r.traced) < traceEvery {
		return trace.SpanFromContext(ctx), header
	}
	r.traced = time.Now()
	links := make([]trace.Link, len(p.causes))
	for i, cause := range p.causes {
		links[i].SpanContext = cause
	}
	if len(links) > 0 {
		ctx = trace.ContextWithSpanContext(ctx, p.causes[0])
	}
	ctx, span := r.tracer.Start(ctx, "publish", trace.WithSpanKind(trace.SpanKindProducer), trace.WithLinks(links...),
		trace.WithAttributes(r.sending(p.outputs)...))
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	for name, value := range carrier {
		header.Set(name, value)
	}
	return span, header
}
