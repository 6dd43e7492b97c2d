package auto

import (
	"math"
	"slices"
)

// A recruit weighs at most recruitShare of the bound on its probability.
const recruitShare = 0.25

// recruit adds a draw to the Hessian model's points. It catches up on the known
// directions in one round if that fits, or else all the points start afresh.
func (a *auto) recruit(point []float64, weight float64, afresh bool) {
	a.Points, a.Recruits = append(a.Points, point), a.Recruits+1
	a.Secants, a.Misses = nil, 0
	known := a.hessian.Directions()
	if cost := 1 + len(known)*a.probeCost(); !afresh && cost <= min(a.asked.left, a.budget.round) {
		a.Probes, a.Newcomer = slices.Clone(known), weight
		return
	}
	a.hessian.AddPoint(weight)
	a.here.gradients = nil
}

// recruitShares bounds the weights of the recruits. Each was the most curved of a
// few draws, and may be far rarer than that. Too much weight would slow the steps
// in its direction unseen, and leave more error than the estimate says.
func (a *auto) recruitShares(mean []float64) []float64 {
	if a.Recruits == 0 {
		return nil
	}
	var shares []float64
	gradients := a.here.gradients[len(a.Points)-a.Recruits:]
	for _, gradient := range a.basis.Add(gradients, slices.Repeat([]float64{math.Inf(1)}, a.Recruits)) {
		shares = append(shares, recruitShare*a.memory.Share(gradient, mean))
	}
	return shares
}
