package status

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// Standing asks the primary for the conditions that stand, a page at a time.
func Standing(nc *nats.Conn, subjects messages.Subjects) ([]messages.Diagnostic, error) {
	var all []messages.Diagnostic
	for {
		reply, err := nc.Request(subjects.Query("diagnostics"), fmt.Appendf(nil, `{"offset":%d}`, len(all)), 5*time.Second)
		var page []messages.Diagnostic
		if err == nil {
			err = json.Unmarshal(reply.Data, &page)
		}
		if err != nil {
			return nil, fmt.Errorf("ask for the standing diagnostics: %w", err)
		}
		all = append(all, page...)
		if total, _ := strconv.Atoi(reply.Header.Get("Keyrate-Total")); len(page) == 0 || len(all) >= total {
			return all, nil
		}
	}
}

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
		fmt.Fprintf(table, "%d/%d\t%s\t%s\t%t\t%s\t%d\t%d (%.1fs)\t%s\n", h.Shard, h.Shards, safetext.Escape(h.Processor),
			safetext.Escape(string(h.Role)), h.Ready, date, h.Seq, h.LastSeq-h.Seq, h.LagSeconds, snapshot)
	}
	return table.Flush()
}
