package eventfile

// readAhead parses a file's lines on a goroutine of its own, so that the book need not wait for that.
type readAhead struct {
	batches chan batch
	stop    chan struct{}
	batch
}

// batch is some entries in order, and what ended the reading after them, if anything has.
type batch struct {
	entries []entry
	err     error
}

// A batch ends at so many entries or, so that long lines take little room, at so many events.
const batchEntries, batchEvents = 256, 1024

func startReadAhead(read func() (entry, error)) *readAhead {
	r := &readAhead{batches: make(chan batch, 4), stop: make(chan struct{})}
	go func() {
		defer close(r.batches)
		for b := (batch{}); b.err == nil; {
			b.entries = make([]entry, 0, batchEntries)
			for events := 0; len(b.entries) < batchEntries && events < batchEvents && b.err == nil; {
				var e entry
				e, b.err = read()
				if b.err == nil {
					b.entries, events = append(b.entries, e), events+len(e.items)
				}
			}
			select {
			case r.batches <- b:
			case <-r.stop:
				return
			}
		}
	}()
	return r
}

func (r *readAhead) next() (entry, error) {
	for len(r.entries) == 0 {
		if r.err != nil {
			return entry{}, r.err
		}
		r.batch = <-r.batches
	}
	e := r.entries[0]
	r.entries = r.entries[1:]
	return e, nil
}

// close returns once the file is no longer being read. It does nothing for nil.
func (r *readAhead) close() {
	if r != nil {
		close(r.stop)
		for range r.batches {
		}
	}
}
