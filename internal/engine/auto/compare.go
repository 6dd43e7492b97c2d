package auto

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// compare solves a control on the centre's latest draws. It returns how much lower the objective is
// at the centre, after a further fall, and the chance that it is not lower. It takes more draws
// until that chance, or its complement, is within a doubt.
func (a *auto) compare(u []float64, fall figure, doubt float64) (gain figure, chance float64) {
	p, exact := a.problem, a.estimator.Exact()
	other, here := p.From(u), a.estimator.Latest(tuning.MostPairs)
	a.best.Paired, gain, chance = a.estimator.Drawn(), unknown, math.NaN()
	found := pairs{risk: a.risk}
	for _, d := range here.Draws {
		found.weights = append(found.weights, d.Weight)
	}
	low, high := deviations(here.Costs, found.weights)
	found.weights, found.spread = nil, high-low
	// While the budget is ample, a later stage will decide for less.
	patient := func() bool {
		return len(found.weights) > p.Spent/tuning.PatientShare && p.Left(p.Base) > tuning.AmpleBudget*p.Spent
	}
	for count := a.pairs(); !(min(chance, 1-chance) <= doubt) && !patient(); count = max(len(found.weights), 1) {
		if exact {
			count = len(here.Draws)
		}
		rest := max(len(here.Draws)-min(count, p.Left(p.Base)), 0)
		round := p.NewRound()
		answers := round.AddDraws(p.Base, other, here.Draws[rest:])
		if !round.Solve() {
			break
		}
		for i, o := range answers.Outcomes {
			if d := here.Draws[rest+i]; o.Failure == nil && d.Weight > 0 {
				found.weights, found.there, found.here = append(found.weights, d.Weight), append(found.there, o.Value), append(found.here, here.Costs[rest+i]-fall.Value)
			}
		}
		here = fit.Sample{Draws: here.Draws[:rest], Costs: here.Costs[:rest]}
		switch {
		case exact && rest == 0 && found.weights != nil:
			gain = figure{found.gain(found.weights), fall.Error}
			chance = math.Erfc(gain.Value/(gain.Error+math.SmallestNonzeroFloat64)) / 2
		case len(found.weights) >= a.fewestPairs():
			gain, chance = found.jackknife().plus(figure{Error: fall.Error}), found.chance(p.Random(reduced.CheckStream), fall.Error)
		}
	}
	return gain, chance
}

// pairs are the costs of two controls at the same weighted draws.
type pairs struct {
	risk                 risk.Risk
	weights, there, here []float64
	// spread is the range of the weighted costs here, on all the draws.
	spread float64
}

// gain is the risk there less the risk here, under some weights.
func (p pairs) gain(weights []float64) float64 {
	return p.risk.Of(p.there, weights).Value - p.risk.Of(p.here, weights).Value
}

// jackknife is the gain with its standard error, which is widened as Student's law is, since the pairs are few.
func (p pairs) jackknife() figure {
	var without []float64
	for i := range p.weights {
		weights := slices.Clone(p.weights)
		weights[i] = 0
		without = append(without, p.gain(weights))
	}
	n := float64(len(p.weights))
	return figure{p.gain(p.weights), stat.PopStdDev(without, nil)*math.Sqrt((n-1)*(n+1)/(n-1.5)) + reduced.Rounding*floats.Norm(p.here, math.Inf(1))}
}

// chance is that of a loss, weighted by what is at stake: E[max(−gain, 0)] / E|gain| under the Bayesian
// bootstrap (Rubin, 1981). Unlike a standard error it follows the skew of costs with a limit, whose gains
// are few and huge. A design made on few draws loses most on one that has not come, so one more pair
// stands for that: as far below the worst as the costs range. All pairs may have a shared error.
func (p pairs) chance(rng *rand.Rand, shared float64) float64 {
	const resamples = 400 // enough to tell a chance of 5% from one of 3% or 8%
	gains := floats.SubTo(make([]float64, len(p.here)), p.there, p.here)
	low, high := deviations(gains, p.weights)
	unseen, last := stat.Mean(gains, p.weights)+low-min(high-low, p.spread), floats.MinIdx(gains)
	p.there, p.here = append(slices.Clone(p.there), p.there[last]), append(slices.Clone(p.here), p.there[last]-unseen)
	var losses, stakes float64
	weights, shares := make([]float64, len(p.here)), append(slices.Clone(p.weights), stat.Mean(p.weights, nil))
	for range resamples {
		for i, share := range shares {
			weights[i] = share * rng.ExpFloat64()
		}
		gain := p.gain(weights) + shared*rng.NormFloat64()
		losses, stakes = losses+max(-gain, 0), stakes+math.Abs(gain)
	}
	if stakes == 0 {
		return 0.5
	}
	return losses / stakes
}

// deviations returns the least and the largest deviation of some values from their mean, each times its relative weight.
func deviations(values, weights []float64) (low, high float64) {
	mean, usual := stat.Mean(values, weights), stat.Mean(weights, nil)
	for i, value := range values {
		low, high = min(low, weights[i]/usual*(value-mean)), max(high, weights[i]/usual*(value-mean))
	}
	return low, high
}
