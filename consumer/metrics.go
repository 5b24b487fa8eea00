package consumer

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/keyrate/keyrate/messages"
)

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
