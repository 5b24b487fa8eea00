package main

import (
	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/render/report"
)

type limitsCommand struct {
	Format string `default:"table" enum:"table,json" help:"table or json."`
	bookFlags
}

func (c *limitsCommand) Run() error {
	return analyse(&c.bookFlags, "limits", c.Format, struct{}{}, true, func(r *query.Limits) string { return report.Limits(r.Header, r.Limits) })
}
