package poly

import (
	"math"

	"github.com/sglscv/sglscv/internal/spec"
)

// NewLaw returns the law of a parameter that varies and is not from scenarios.
func NewLaw(p spec.Parameter) (*Law, error) {
	if err := spec.ValidateParameter(p); err != nil {
		return nil, spec.BadInput("parameter %q: %w", p.Name, err)
	}
	low, high := spec.Support(p)
	finiteLow, finiteHigh := max(low, -math.MaxFloat64), min(high, math.MaxFloat64)
	switch p.Distribution {
	case spec.Uniform:
		return newJacobi(1, 1).law(interval{low, high}), nil
	case spec.Beta:
		return newJacobi(p.Alpha, p.Beta).law(interval{low, high}), nil
	case spec.Triangular:
		u := interval{low, high}
		return newStieltjesLaw(triangularShape{u.toT(p.Mode)}, u, true, -1, 1), nil
	case spec.Normal, spec.TruncatedNormal:
		u := linear{p.Mean, p.StdDev, finiteLow, finiteHigh}
		return standardNormal.law(u).Truncated(u.toT(low), u.toT(high)), nil
	case spec.LogNormal, spec.TruncatedLogNormal:
		mu, sigma := spec.LogMoments(p)
		u := logarithmic{mu, sigma, max(low, math.SmallestNonzeroFloat64), finiteHigh}
		return standardNormal.law(u).Truncated(u.toT(low), u.toT(high)), nil
	case spec.Weibull:
		// Below shape 1 the tail is heavier than exponential. A whole root of y is
		// Weibull with a shape of at least 1, and y is a polynomial in it.
		root := math.Ceil(1 / p.Shape)
		s := standardize(weibullShape{k: p.Shape * root})
		return newStieltjesLaw(s, power{s.centre, s.spread, p.Scale, root}, false, -s.centre/s.spread, math.Inf(1)), nil
	case spec.Gumbel:
		return newStieltjesLaw(gumbelShape{}, linear{p.Location, p.Scale, finiteLow, finiteHigh}, false, low, high), nil
	case spec.Tabulated:
		return newTabulatedLaw(p.Quantiles), nil
	}
	return nil, spec.BadInput("parameter %q: a %s parameter has no law of its own", p.Name, p.Distribution)
}

// NewLaws returns the law of each parameter by itself. A problem's law is a Joint.
func NewLaws(parameters []spec.Parameter) ([]*Law, error) {
	laws := make([]*Law, len(parameters))
	for i, p := range parameters {
		var err error
		laws[i], err = NewLaw(p)
		if err != nil {
			return nil, err
		}
	}
	return laws, nil
}

// A table has a heavy tail if its quantile at the score heavyScore lies more than
// heavySpreads from the median. The exponential law has 32 there, the gamma law
// of shape 1/2 has 52, and the lognormal law with sigma 1/2 has 62.
const heavyScore, heavySpreads = 7, 55

func newTabulatedLaw(q *spec.Quantiles) *Law {
	table := newQuantileTable(q)
	s := standardize(table)
	if max(s.at(heavyScore), -s.at(-heavyScore)) > heavySpreads {
		return standardNormal.law(byScore{table})
	}
	u := linear{s.centre, s.spread, q.Values[0], q.Values[len(q.Values)-1]}
	return newStieltjesLaw(s, u, false, u.toT(u.low), u.toT(u.high))
}

// atScore returns the quantile of Φ(z), accurately in both tails.
func (l *Law) atScore(z float64) float64 {
	if s, ok := l.measure.(*stieltjes); ok {
		return s.between(normalCDF(z), normalCDF(-z))
	}
	return l.whole.at(z)
}
