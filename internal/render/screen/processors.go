package screen

import (
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// WriteProcessors writes a table of heartbeats.
func WriteProcessors(out io.Writer, processors []*messages.Heartbeat) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SHARD\tPROCESSOR\tROLE\tREADY\tDATE\tSEQ\tLAG\tLAST SNAPSHOT")
	for _, h := range processors {
		snapshot, date := "none", display.Null
		if h.SnapshotSeq > 0 {
			snapshot = fmt.Sprintf("seq %d, %s ago", h.SnapshotSeq, time.Since(h.SnapshotTime).Round(time.Second))
		}
		if h.Date != 0 {
			date = h.Date.String()
		}
		if h.Pinned {
			date += " pinned"
		}
		fmt.Fprintf(table, "%d/%d\t%s\t%s\t%t\t%s\t%d\t%d (%.1fs)\t%s\n", h.Shard, h.Shards, safetext.Escape(h.Processor),
			safetext.Escape(string(h.Role)), h.Ready, date, h.Seq, h.LastSeq-h.Seq, h.LagSeconds, snapshot)
	}
	err := table.Flush()
	if i := slices.IndexFunc(processors, func(h *messages.Heartbeat) bool { return h.MissingMessages > 0 }); i >= 0 && err == nil {
		_, err = fmt.Fprintf(out, "messages missing from the log's history: %d; `keyrate recover` shows the ways on\n", processors[i].MissingMessages)
	}
	return err
}
