package consumer

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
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

// sending does so for a publication, which has a destination's name only if it has one destination.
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

// registerMetrics registers the processor's metrics. All but the latency are read when
// they are collected, and so cost an event nothing.
func (p *Processor) registerMetrics(meter metric.Meter) (metric.Registration, error) {
	var errs []error
	var all []metric.Observable
	counter := func(name, description string) metric.Int64ObservableCounter {
		c, err := meter.Int64ObservableCounter("keyrate."+name, metric.WithDescription(description))
		all = append(all, c)
		errs = append(errs, err)
		return c
	}
	gauge := func(name, unit, description string) metric.Float64ObservableGauge {
		g, err := meter.Float64ObservableGauge("keyrate."+name, metric.WithUnit(unit), metric.WithDescription(description))
		all = append(all, g)
		errs = append(errs, err)
		return g
	}
	var (
		events         = counter("events", "Events applied or rejected, by kind.")
		rejects        = counter("rejects", "Invalid events, by kind.")
		reprices       = counter("reprices", "Bonds priced.")
		iterations     = counter("solver.iterations", "Valuations made in searches for a yield or a spread.")
		failures       = counter("solver.failures", "Reprices that left solver_failed standing.")
		extrapolations = counter("extrapolations", "Reprices past the end of a curve.")
		abandoned      = counter("queries.abandoned", "Queries that were given up, as nobody waited for them.")
		lagMessages    = gauge("lag.messages", "", "Messages in the log that are not yet applied.")
		lagTime        = gauge("lag", "s", "How long the input now being applied has waited.")
		snapshotAge    = gauge("snapshot.age", "s", "Time since the last snapshot that this processor took or loaded.")
		snapshotLag    = gauge("snapshot.lag.messages", "", "Messages applied since that snapshot.")
		snapshotDuty   = gauge("snapshot.duty", "", "1 if it falls to this processor, as primary, to take snapshots.")
		logFull        = gauge("log.full", "", "1 while publishers are refused for lack of room.")
		logSpare       = gauge("log.spare", "By", "What publishers may yet add to the log, if that is known.")
		logMissing     = gauge("log.missing.messages", "", "Messages that the log's history lacks, though the book has what they did.")
		ready          = gauge("ready", "", "1 while the processor has caught up and is working.")
		primary        = gauge("primary", "", "1 while the processor holds its shard's lease.")
	)
	var err error
	p.latency, err = meter.Float64Histogram("keyrate.publish.latency", metric.WithUnit("s"),
		metric.WithDescription("From the log's stamp on the oldest event of a publication until the broker acknowledged that."),
		metric.WithExplicitBucketBoundaries(.0005, .001, .0025, .005, .01, .025, .05, .1, .15, .25, .5, 1, 2.5, 10, 60))
	if err := errors.Join(append(errs, err)...); err != nil {
		return nil, err
	}
	return meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		h := p.heartbeat()
		counts := p.fold.latest.Load().counts
		for kind, n := range counts.Events {
			byKind := metric.WithAttributes(attribute.String("kind", string(kind)))
			o.ObserveInt64(events, int64(n), byKind)
			o.ObserveInt64(rejects, int64(counts.Rejected[kind]), byKind)
		}
		o.ObserveInt64(reprices, int64(counts.Reprices))
		o.ObserveInt64(iterations, int64(counts.SolverIterations))
		o.ObserveInt64(failures, int64(counts.SolverFailures))
		o.ObserveInt64(extrapolations, int64(counts.Extrapolations))
		o.ObserveInt64(abandoned, int64(p.abandoned.Load()))
		o.ObserveFloat64(lagMessages, float64(h.LastSeq-h.Seq))
		o.ObserveFloat64(lagTime, h.LagSeconds)
		o.ObserveFloat64(snapshotLag, float64(h.Seq-min(h.Seq, h.SnapshotSeq)))
		if h.SnapshotSeq > 0 {
			o.ObserveFloat64(snapshotAge, time.Since(h.SnapshotTime).Seconds())
		}
		if spare, known := p.room.Spare(); known {
			o.ObserveFloat64(logSpare, float64(spare))
		}
		o.ObserveFloat64(logMissing, float64(h.MissingMessages))
		flag := map[bool]float64{true: 1}
		o.ObserveFloat64(snapshotDuty, flag[p.takesSnapshots()])
		o.ObserveFloat64(logFull, flag[h.Trouble != ""])
		o.ObserveFloat64(ready, flag[h.Ready])
		o.ObserveFloat64(primary, flag[h.Role == messages.RolePrimary])
		return nil
	}, all...)
}
