package report

import (
	"io"

	"github.com/keyrate/keyrate/messages"
)

// Relay is a report that passes on the messages that a processor would publish, some at a time.
type Relay func([]messages.Output) error

// Diagnostics passes on diagnostics.
func (send Relay) Diagnostics(diagnostics []messages.Diagnostic) error {
	return send(outputsOf(diagnostics))
}

// Risk passes on portfolios and then instruments.
func (send Relay) Risk(portfolios []messages.PortfolioRisk, instruments []messages.InstrumentRisk) error {
	return send(append(outputsOf(portfolios), outputsOf(instruments)...))
}

// Close does nothing, since a Relay holds nothing back.
func (Relay) Close() error { return nil }

func outputsOf[T any, P interface {
	*T
	messages.Output
}](list []T) (outputs []messages.Output) {
	for i := range list {
		outputs = append(outputs, P(&list[i]))
	}
	return outputs
}

// jsonLines writes each message on a line, and only whole lines at a time.
func jsonLines(out io.Writer) Relay {
	const writeBytes = 64 << 10
	var pending []byte
	return func(outputs []messages.Output) error {
		for i, output := range outputs {
			pending = append(messages.JSON.AppendOutput(pending, output), '\n')
			if len(pending) >= writeBytes || i == len(outputs)-1 {
				if _, err := out.Write(pending); err != nil {
					return err
				}
				pending = pending[:0]
			}
		}
		return nil
	}
}
