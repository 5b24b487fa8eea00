// Keyrate turns a log of prices, curves and positions into live bond risk.
//
// Usage:
//
//	keyrate COMMAND [flags]
//
// The exit status is 0 when done, 1 if an event was rejected or the work failed,
// and 2 for wrong usage.
package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	_ "time/tzdata" // clock events name zones, which not every machine has

	"github.com/alecthomas/kong"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/bus/dial"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

type commands struct {
	Demo        demoCommand        `cmd:"" help:"Show live risk on a simulated market. Needs no files and no broker."`
	Run         runCommand         `cmd:"" help:"Run the processor, with its own broker unless --nats names one."`
	Publish     publishCommand     `cmd:"" help:"Send event files and sheets to a running processor's log."`
	Watch       watchCommand       `cmd:"" help:"Show a running processor's risk and diagnostics."`
	Replay      replayCommand      `cmd:"" help:"Compute risk from sheets and event files, or rebuild history from a broker's log."`
	Show        showCommand        `cmd:"" help:"Show every measure of one portfolio or instrument."`
	Bond        bondCommand        `cmd:"" help:"Work out one bond's yield and risk. Needs no broker."`
	Attribution attributionCommand `cmd:"" help:"Explain each portfolio's P&L by day, week or month."`
	Limits      limitsCommand      `cmd:"" help:"Show every limit, and how much of it is in use."`
	WhatIf      whatifCommand      `cmd:"" name:"whatif" help:"Try trades and shocks on a portfolio, or find its historical VaR."`
	Hedge       hedgeCommand       `cmd:"" name:"hedge" help:"Find the faces of candidate bonds that flatten a portfolio's risk."`
	IRR         irrCommand         `cmd:"" name:"irr" help:"Find the internal rate of return of a portfolio or of cash flows."`
	Serve       serveCommand       `cmd:"" name:"serve" help:"Serve the HTTP API with no processor, and with --nats the page too."`
	Status      statusCommand      `cmd:"" help:"Show each processor's role, lag and last snapshot, and the standing diagnostics."`
	Backup      backupCommand      `cmd:"" help:"Copy a running processor's log, snapshots and closes to a file."`
	Restore     restoreCommand     `cmd:"" help:"Put a backup into a broker whose processors are stopped."`
	Recover     recoverCommand     `cmd:"" help:"Say what a damaged log has lost, or choose how it goes on."`

	Version kong.VersionFlag `env:"-" help:"Print the version."`
}

func main() {
	unsetEmptyVariables()
	paceGC()
	parser := kong.Must(&commands{}, kong.Name("keyrate"), kong.DefaultEnvars("KEYRATE"),
		kong.Description("Live bond risk: DV01, key-rate durations and more, from prices, curves and positions."),
		kong.Vars{"version": "keyrate " + version(), "listen": usualListen, "http": usualHTTP, "data": usualData})
	if len(os.Args) == 1 {
		parser.Stdout = os.Stderr
		parser.Exit = func(int) { os.Exit(exitUsage) }
		os.Args = append(os.Args, "--help")
	}
	command, err := parser.Parse(flagsLast(parser.Model, os.Args[1:]))
	if err != nil {
		exit(exitUsage, fmt.Errorf("%w (see keyrate --help)", err))
	}
	if err := command.Run(); err != nil {
		exit(exitFailed, err)
	}
}

func exit(status int, err error) {
	fmt.Fprintln(os.Stderr, "keyrate:", safetext.Escape(dial.Redact(strings.ReplaceAll(err.Error(), "\n", "; "))))
	os.Exit(status)
}

// unsetEmptyVariables lets KEYRATE_X= mean the default, as deployment templates expect.
func unsetEmptyVariables() {
	for _, variable := range os.Environ() {
		if name, value, _ := strings.Cut(variable, "="); value == "" && strings.HasPrefix(name, "KEYRATE_") {
			_ = os.Unsetenv(name)
		}
	}
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// untilSignal ends at the first request to stop. A second one kills the process.
func untilSignal(more ...os.Signal) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), append(more, os.Interrupt, syscall.SIGTERM)...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// together runs tasks until the first returns, then stops the rest and waits for them.
func together(ctx context.Context, tasks ...func(context.Context) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	results := make(chan error)
	for _, task := range tasks {
		go func() { results <- task(ctx) }()
	}
	var first error
	for range tasks {
		first = cmp.Or(first, <-results)
		stop()
	}
	return first
}
