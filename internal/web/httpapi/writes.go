package httpapi

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"

	"golang.org/x/sync/semaphore"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/web/intake"
)

// writing is a route that adds to the log.
func (s *Server) writing(workers *semaphore.Weighted, work job) http.HandlerFunc {
	return s.guard(WriteEvents, s.notReadOnly, s.needBroker, s.admitting(workers, work))
}

func (s *Server) notReadOnly(http.ResponseWriter, *http.Request) error {
	if s.config.ReadOnly {
		return coded.Forbidden.Errorf("this server takes no events, as it was started with --read-only")
	}
	return nil
}

func (s *Server) intake() intake.Intake {
	return intake.Intake{Live: s.config.Live, Past: s.config.Past}
}

func replyWith[Reply any](reply Reply, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return json.Marshal(reply)
}

func (s *Server) takeEvents(ctx context.Context, r *http.Request, body []byte) ([]byte, error) {
	// A parameter that was ignored, such as dry_run, could leave its sender thinking that nothing was booked.
	if r.URL.RawQuery != "" {
		return nil, coded.BadRequest.Errorf("this route takes no parameters, and nothing was sent")
	}
	return replyWith(s.intake().Events(ctx, body))
}

func (s *Server) takeFile(ctx context.Context, r *http.Request, body []byte) ([]byte, error) {
	parameters, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, coded.BadRequest.Errorf("the parameters cannot be read, and nothing was sent: %v", err)
	}
	mayRead, _ := s.allows(r, ReadRisk)
	return replyWith(s.intake().File(ctx, parameters, body, mayRead))
}

func readCurveHistory(_ context.Context, r *http.Request, body []byte) ([]byte, error) {
	return replyWith(intake.ReadHistory(r.URL.Query(), body))
}

// rights tells a page whether to offer its forms.
func (s *Server) rights(_ context.Context, r *http.Request, _ []byte) ([]byte, error) {
	allowed, _ := s.allows(r, WriteEvents)
	return json.Marshal(map[string]bool{"write": allowed && !s.config.ReadOnly, "read_only": s.config.ReadOnly})
}
