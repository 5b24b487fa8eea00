package httpapi

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

// maxCloseDays bounds the look-ups of one request.
const maxCloseDays = 400

// closes answers with a portfolio's final attributions, by default those of the valuation date's month.
func (s *Server) closes(ctx context.Context, r *http.Request, _ []byte) ([]byte, error) {
	today := messages.DateOf(time.Now().UTC())
	if processors := s.config.Live.Status(ctx).Processors; len(processors) > 0 && processors[0].Date != 0 {
		today = processors[0].Date
	}
	until, err := dateParameter(r, "until", today)
	if err != nil {
		return nil, err
	}
	from, err := dateParameter(r, "from", until-messages.Date(until.Time().Day()-1))
	switch {
	case err != nil:
		return nil, err
	case isPast(r):
		return nil, coded.BadRequest.Errorf("closes are as they were last restated, so this route takes until and not at").At("at")
	case from > until || until-from >= maxCloseDays:
		return nil, coded.BadRequest.Errorf("from: %s is not in the %d days up to %s", from, maxCloseDays, until).At("from")
	}
	closes, err := s.config.Live.Closes(ctx, idOf(r), from, until)
	if err != nil {
		return nil, coded.Busy.Errorf("the closes cannot be read: %s", dial.Redact(err.Error()))
	}
	return json.Marshal(struct {
		Portfolio     string                 `json:"portfolio"`
		From          messages.Date          `json:"from"`
		Until         messages.Date          `json:"until"`
		Closes        []messages.Attribution `json:"closes"`
		TrackingError *messages.Number       `json:"tracking_error,omitempty"`
	}{idOf(r), from, until, closes, report.TrackingError(closes)})
}

func dateParameter(r *http.Request, name string, byDefault messages.Date) (messages.Date, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return byDefault, nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return 0, coded.BadRequest.Errorf("%s: %.100q is not YYYY-MM-DD", name, text).At(name)
	}
	return messages.DateOf(day), nil
}
