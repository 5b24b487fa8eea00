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

// A batch is long, since an idle core is slow to wake. It ends at so many entries or, so that long lines take little room, at so many events or bytes.
const batchEntries, batchEvents, batchBytes = 1024, 2048, 1 << 20

const waitingBatches = 4

func startReadAhead(read func() (entry, error)) *readAhead {
	r := &readAhead{batches: make(chan batch, waitingBatches), stop: make(chan struct{})}
	go func() {
		defer close(r.batches)
		var lists [waitingBatches + 2][]entry // besides those that wait, one is being filled and one taken from
		for n, b := 0, (batch{}); b.err == nil; n++ {
			list := &lists[n%len(lists)]
			clear(*list)
			b = readBatch((*list)[:0], read)
			*list = b.entries
			select {
			case r.batches <- b:
			case <-r.stop:
				return
			}
		}
	}()
	return r
}

func readBatch(entries []entry, read func() (entry, error)) batch {
	for events, size := 0, 0; len(entries) < batchEntries && events < batchEvents && size < batchBytes; {
		e, err := read()
		if err != nil {
			return batch{entries, err}
		}
		entries, events = append(entries, e), events+len(e.items)
		for _, payload := range e.payloads {
			size += len(payload)
		}
	}
	return batch{entries: entries}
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
