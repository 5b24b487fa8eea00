package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

type recoverCommand struct {
	FromSnapshot bool `xor:"way" env:"-" help:"Go on from the newest snapshot, and give up the history before the damage."`
	AcceptLoss   bool `xor:"way" env:"-" help:"Go on from what the log still has, without the events that it has lost."`
	prefixFlag
	storeFlags
}

func (c *recoverCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	if _, err := os.Stat(c.dir()); err != nil && c.NATS == "" {
		return fmt.Errorf("--data must name the processor's folder: %w", err)
	}
	s, err := c.open(c.Prefix.subjects)
	if err != nil {
		return err
	}
	defer s.close()
	if !c.FromSnapshot && !c.AcceptLoss {
		return c.report(ctx, s)
	}
	if err := s.awaitIdle(ctx); err != nil {
		return err
	}
	survey, err := s.survey(ctx)
	if err != nil {
		return err
	}
	plan, err := survey.Plan(ctx, c.FromSnapshot)
	if err != nil {
		return err
	}
	if plan.IsEmpty() {
		fmt.Println("the log is whole, so nothing was changed")
		s.settle()
		return nil
	}
	if err := c.keepFirst(ctx, s, c.Prefix.name); err != nil {
		return err
	}
	if err := plan.Apply(context.WithoutCancel(ctx)); err != nil { // if it were interrupted, only a restore could mend the log
		return err
	}
	s.settle()
	fmt.Println("recovered:", plan)
	return nil
}

// report says what is lost, and changes nothing.
func (c *recoverCommand) report(ctx context.Context, s openStore) error {
	survey, err := s.survey(ctx)
	if err != nil {
		return err
	}
	_, _, err = survey.Start(ctx, state.Options{})
	if err == nil && len(survey.Behind()) > 0 {
		err = survey.Damage(ctx, survey.Behind())
	}
	if err != nil {
		return c.explainDamage(err, c.Prefix.name)
	}
	fmt.Printf("the log is whole up to seq %d, in epoch %s\n", survey.Log.CachedInfo().State.LastSeq, survey.Log.Epoch())
	if givenUp := survey.Log.GivenUp; len(givenUp) > 0 {
		fmt.Println("it goes on without", givenUp)
	}
	return nil
}

// refuse says what the log of an embedded broker has lost from its end.
func (s openStore) refuse(ctx context.Context) error {
	survey, err := s.survey(ctx)
	if err == nil {
		_, _, err = survey.Start(ctx, state.Options{})
	}
	if err == nil {
		return errors.Join(store.ErrLogGap, errors.New("the log's files end too early; `keyrate recover` shows the ways on"))
	}
	return err
}

// explainDamage adds the ways on, as commands, to an error that refuses a log.
func (f *storeFlags) explainDamage(err error, prefix string) error {
	if damage, ok := errors.AsType[*store.Damage](err); ok {
		f.printWays(prefix, damage.FromSnapshot, damage.FromLog)
	}
	return err
}

func (f *storeFlags) printWays(prefix, fromSnapshot, fromLog string) {
	where := " --data " + forShell(f.dir())
	if f.NATS != "" {
		where = " --nats " + forShell(f.NATS.servers(f.Access).String())
	}
	if f.JSDomain != "" {
		where += " --js-domain " + forShell(f.JSDomain)
	}
	fmt.Fprintf(os.Stderr, "The ways on, with every processor stopped:\n  keyrate restore BACKUP --replace%s\n    %s\n",
		where, "the book is as it was when that backup was taken")
	if prefix != messages.DefaultPrefix {
		where += " --prefix " + prefix
	}
	if fromSnapshot != "" {
		fmt.Fprintf(os.Stderr, "  keyrate recover --from-snapshot%s\n    %s\n", where, fromSnapshot)
	}
	if fromLog != "" {
		fmt.Fprintf(os.Stderr, "  keyrate recover --accept-loss%s\n    %s\n", where, fromLog)
	}
}

var plainWord = regexp.MustCompile(`^[\w./:,@=+-]+$`)

func forShell(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(safetext.Escape(word), "'", `'\''`) + "'"
}
