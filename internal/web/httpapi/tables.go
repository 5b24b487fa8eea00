package httpapi

import (
	"net/http"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/render/report"
)

// tables are the lists of a route's reply that it can give as CSV. The first is the default, and "" is the reply itself, as one row.
type tables []string

// chosen returns the list that a request wants as CSV, if it wants that.
func (t tables) chosen(r *http.Request) (list string, asCSV bool, err error) {
	parameters := r.URL.Query()
	format := parameters.Get("format")
	asCSV = format == "csv" || format == "" && len(t) > 0 && strings.HasPrefix(r.Header.Get("Accept"), "text/csv")
	list = parameters.Get("table")
	switch {
	case len(t) == 0 && asCSV:
		return "", false, coded.BadRequest.Errorf("this route has no table to give as CSV").At("format")
	case len(t) == 0:
		return "", false, nil
	case format != "" && format != "json" && !asCSV:
		return "", false, coded.BadRequest.Errorf("format: %.100q is not json or csv", format).At("format")
	case list == "":
		return t[0], asCSV, nil
	case !asCSV:
		return "", false, coded.BadRequest.Errorf("table: it goes with format=csv").At("table")
	case !slices.Contains(t, list):
		named := slices.DeleteFunc(slices.Clone(t), func(name string) bool { return name == "" })
		return "", false, coded.BadRequest.Errorf("table: %.100q is not one of %s", list, strings.Join(named, ", ")).At("table")
	}
	return list, true, nil
}

func asTable(w http.ResponseWriter, reply []byte, list string) ([]byte, error) {
	table, err := report.ReplyAsCSV(reply, list, w.Header().Get(liveHeader) == "true")
	if err != nil {
		return nil, coded.Infeasible.Errorf("%v", err)
	}
	return table, nil
}
