package display

import (
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// Branch is a portfolio's place in a list of some.
type Branch struct {
	*messages.PortfolioRisk
	Depth int // how many of its ancestors are in the list
}

// Tree puts each portfolio after its parent, if that is among them. They otherwise keep their order.
func Tree(portfolios []*messages.PortfolioRisk) (all []Branch) {
	listed, children := map[string]bool{}, map[string][]*messages.PortfolioRisk{}
	for _, p := range portfolios {
		listed[p.Portfolio] = true
		children[p.Parent] = append(children[p.Parent], p)
	}
	placed := map[*messages.PortfolioRisk]bool{}
	var place func(p *messages.PortfolioRisk, depth int)
	place = func(p *messages.PortfolioRisk, depth int) {
		if placed[p] {
			return
		}
		all, placed[p] = append(all, Branch{p, depth}), true
		for _, child := range children[p.Portfolio] {
			place(child, depth+1)
		}
	}
	for _, p := range portfolios {
		if !listed[p.Parent] {
			place(p, 0)
		}
	}
	// Messages of different steps can make a cycle for a moment, and nothing may go missing.
	for _, p := range portfolios {
		place(p, 0)
	}
	return all
}

// Indent goes before a portfolio's name, to show that its figures are in those of a row above.
func (b Branch) Indent() string {
	if b.Depth == 0 {
		return ""
	}
	return strings.Repeat("  ", b.Depth-1) + "└ "
}
