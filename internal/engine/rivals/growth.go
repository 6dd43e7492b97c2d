package rivals

import (
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
)

// An adaptive grid grows during the first sweep on it, so that the gradients that
// choose its shape also serve for the first step. As in Kouri, Heinkenschloss,
// Ridzal and van Bloemen Waanders (SIAM J. Sci. Comput. 35, 2013), it is refined
// where the mean gradient at the present control changes most.

// buildGrid returns the adaptive rule that the refinements so far give.
func (d *descent) buildGrid() quadrature.Rule {
	d.grid, d.profits = quadrature.NewGrid(d.sweep.joint.Laws()), map[*quadrature.Difference]float64{}
	for _, index := range d.Refined {
		d.grid.Refine(index)
	}
	if d.Growing {
		return d.grid
	}
	return d.grid.Rule()
}

// grow refines the grid until it has points to evaluate, or has its size.
func (d *descent) grow() {
	for d.grid.Len() < d.Choice.Order && len(d.grid.Active()) > 0 {
		best := d.grid.Active()[0]
		for _, difference := range d.grid.Active() {
			if d.profit(difference) > d.profit(best) {
				best = difference
			}
		}
		d.Refined = append(d.Refined, best.Index)
		d.grid.Refine(best.Index)
		if d.sweep.left() > 0 {
			return
		}
	}
	d.sweep.resum(d.space, d.grid.Weight)
	d.Growing, d.Choice.Order, d.sweep.rule = false, d.grid.Len(), d.grid.Rule()
}

// profit is the norm of a difference of the gradient, over the points that it cost.
func (d *descent) profit(difference *quadrature.Difference) float64 {
	profit, known := d.profits[difference]
	if !known {
		sum := make([]float64, len(d.control))
		for i, point := range difference.Points {
			kernel.Axpy(difference.Weights[i], d.sweep.gradients[point], sum)
		}
		profit = d.space.Norm(sum) / float64(max(difference.Cost, 1))
		d.profits[difference] = profit
	}
	return profit
}
