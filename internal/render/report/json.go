package report

import (
	"io"

	"github.com/keyrate/keyrate/messages"
)

// jsonLines writes the messages that a processor would publish, one on a line.
type jsonLines struct {
	out     io.Writer
	pending []byte
}

const writeBytes = 64 << 10

func (j *jsonLines) Diagnostics(diagnostics []messages.Diagnostic) error {
	return writeLines(j, diagnostics)
}

func (j *jsonLines) Risk(portfolios []messages.PortfolioRisk, instruments []messages.InstrumentRisk) error {
	if err := writeLines(j, portfolios); err != nil {
		return err
	}
	return writeLines(j, instruments)
}

func (*jsonLines) Close() error { return nil }

func writeLines[T any, P interface {
	*T
	messages.Output
}](j *jsonLines, outputs []T) error {
	for i := range outputs {
		j.pending = append(messages.JSON.AppendOutput(j.pending, P(&outputs[i])), '\n')
		if len(j.pending) >= writeBytes || i == len(outputs)-1 {
			if _, err := j.out.Write(j.pending); err != nil {
				return err
			}
			j.pending = j.pending[:0]
		}
	}
	return nil
}
