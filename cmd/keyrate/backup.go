package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/backup"
	"github.com/keyrate/keyrate/internal/bus/broker"
)

type backupCommand struct {
	File string `arg:"" help:"The file to write, which must not exist."`
	clientFlags
}

func (c *backupCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	conn, err := c.connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	streams := conn.Store(c.Prefix.subjects, textLogger())
	manifest, err := backup.Take(ctx, streams, c.Prefix.name, c.File)
	if err != nil {
		return fmt.Errorf("no backup was taken: %w", err)
	}
	fmt.Printf("backed up %s to %s\n", describeLog(manifest.Log()), c.File)
	return nil
}

func describeLog(log jetstream.StreamState) string {
	if log.LastSeq == 0 {
		return "an empty log"
	}
	return fmt.Sprintf("the log up to seq %d (%s)", log.LastSeq, log.LastTime.UTC().Format(time.RFC3339))
}

type restoreCommand struct {
	File     string `arg:"" help:"What keyrate backup wrote."`
	Replace  bool   `env:"-" help:"Restore over a log that has events. That log is saved first."`
	Replicas int    `default:"1" help:"How many servers of an outside cluster keep each stream."`
	storeFlags
}

func (c *restoreCommand) Validate() error {
	return cmp.Or(checkReplicas(c.Replicas, c.NATS), c.storeFlags.Validate())
}

func (c *restoreCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	file, err := backup.Open(c.File)
	if err != nil {
		return err
	}
	defer file.Close()
	s, err := c.makeWay(ctx, file)
	if errors.Is(err, broker.ErrHasLog) {
		return fmt.Errorf("nothing was restored: %w; --replace saves that one and puts the backup in its place", err)
	} else if err != nil {
		return err
	}
	defer s.close()
	s.Replicas = c.Replicas
	log, err := file.Restore(ctx, s.Store)
	if err != nil {
		return err
	}
	s.settle()
	fmt.Printf("restored %s under the prefix %s, as epoch %s\nsend again whatever was published after that\n",
		describeLog(log.CachedInfo().State), file.Prefix, log.Epoch())
	return nil
}

// makeWay opens the broker, and keeps any log that it has.
func (c *restoreCommand) makeWay(ctx context.Context, file *backup.File) (openStore, error) {
	if c.NATS == "" {
		aside, err := broker.MoveAside(c.dir(), file.Subjects, c.Replace)
		if aside != "" {
			fmt.Println("moved the streams that were there to", aside)
		}
		if err != nil {
			return openStore{}, err
		}
		return c.open(file.Subjects)
	}
	s, err := c.open(file.Subjects)
	if err != nil {
		return s, err
	}
	if err := c.keepOutside(ctx, s, file.Prefix); err != nil {
		s.close()
		return s, err
	}
	return s, nil
}

func (c *restoreCommand) keepOutside(ctx context.Context, s openStore, prefix string) error {
	if err := s.awaitIdle(ctx); err != nil {
		return err
	}
	survey, err := s.survey(ctx)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return nil
	case err != nil || survey.Log.CachedInfo().State.LastSeq == 0 && len(survey.Snapshots) == 0:
		return err
	case !c.Replace:
		return broker.ErrHasLog
	}
	return c.keepFirst(ctx, s, prefix)
}
