package state

import (
	"encoding/gob"
	"errors"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// Formats 1 and 2 stored live types. Today's records have the same field names, so gob reads
// most of them as they are. This file has what differs.

func migrateHead(head *bookRecord, format uint32) {
	if format == 1 { // there were no options yet
		head.Settings.Options = optionModelRecord(engine.DefaultOptionModel())
	}
}

// portfolioRecord2 kept the close as a Go value. Its fields are exported, and so keep their names.
type portfolioRecord2 struct {
	ID, Currency string
	Reloaded     instant
	Holdings     []holdingRecord
	Opening      []openingPositionRecord
	Deals        []dealRecord
	Closed       *messages.Attribution
}

func readPortfolios(records *gob.Decoder, count int, format uint32, restore func(*portfolioRecord)) error {
	if format < 3 {
		return readEach(records, count, func(r *portfolioRecord2) error {
			restore(&portfolioRecord{r.ID, r.Currency, r.Reloaded, r.Holdings, r.Opening, r.Deals, nil, r.Closed})
			return nil
		})
	}
	return readEach(records, count, func(r *portfolioRecord) error {
		if r.Close != nil {
			output, err := messages.DecodeOutput(r.Close)
			r.closed, _ = output.(*messages.Attribution)
			if r.closed == nil {
				return errors.Join(errors.New("a portfolio's close is no attribution"), err)
			}
		}
		restore(r)
		return nil
	})
}
