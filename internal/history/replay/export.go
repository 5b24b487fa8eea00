package replay

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Export writes the steps between two bounds as an event file that replays to the
// same figures, and returns how many it wrote. book is where source starts.
func Export(book *state.Book, source Source, file io.Writer, from, until Bound) (int, error) {
	out := bufio.NewWriter(file)
	written := 0
	_, err := walk(book, source, from, until, func(step messages.Step, _ logPoint, inside bool) error {
		if from.at.date != 0 || until.at.date != 0 {
			book.Apply(step)
		}
		if !inside {
			return nil
		}
		written++
		if len(step.Items) == 0 { // an empty array still moves the stream's time
			step.Items = []messages.Item{{Event: &messages.Pulse{}}}
		}
		for i := range step.Items {
			line := appendLine(out.AvailableBuffer(), &step, &step.Items[i])
			if _, err := out.Write(line); err != nil {
				return err
			}
		}
		return nil
	})
	return written, errors.Join(err, out.Flush())
}

// appendLine writes an event as it was understood. What could not be read becomes
// a line that is refused again, and an unknown field keeps its name, which can be a flag.
func appendLine(line []byte, step *messages.Step, item *messages.Item) []byte {
	if item.Invalid != nil {
		line = fmt.Appendf(line, `{"kind":"invalid","was":%s,"reason":%s`, quoted(string(item.Kind)), quoted(item.Invalid.Error()))
	} else {
		line = messages.JSON.AppendEvents(line, item.Event)
		line = line[:len(line)-1]
	}
	for _, field := range item.Unknown {
		line = fmt.Appendf(line, `,%s:"ignored"`, quoted(field.Name))
	}
	return fmt.Appendf(line, `,"seq":%d,"stream_time":%q}`+"\n", step.Seq, step.Time.UTC().Format(time.RFC3339Nano))
}

func quoted(text string) []byte {
	out, _ := json.Marshal(text) // a string always encodes
	return out
}
