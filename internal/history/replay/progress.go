package replay

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/keyrate/keyrate/messages"
)

// Progress is a Source that shows on a terminal how far it has come.
type Progress struct {
	source Source
	bar    *progressbar.ProgressBar
}

// ShowProgress wraps a source whose last step is known.
func ShowProgress(source Source, lastSeq uint64, terminal io.Writer) *Progress {
	return &Progress{source, progressbar.NewOptions64(int64(max(lastSeq, 1)), progressbar.OptionSetWriter(terminal),
		progressbar.OptionSetDescription("replaying"), progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())}
}

// Next returns the source's next step.
func (p *Progress) Next() (messages.Step, error) {
	step, err := p.source.Next()
	if err == nil && step.Seq%256 == 0 {
		_ = p.bar.Set64(int64(step.Seq)) // a bar that cannot be drawn is no reason to stop
	}
	return step, err
}

// Clear takes the bar off the screen, until its next move.
func (p *Progress) Clear() { _ = p.bar.Clear() }

// Under returns a writer to the same terminal that clears the bar before it writes.
func (p *Progress) Under(out io.Writer) io.Writer { return underBar{p, out} }

type underBar struct {
	progress *Progress
	out      io.Writer
}

func (u underBar) Write(text []byte) (int, error) {
	u.progress.Clear()
	return u.out.Write(text)
}
