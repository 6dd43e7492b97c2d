package evaluate

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// Failed is the probability that the solver fails.
func (d *Distribution) Failed() Estimate {
	e := d.integrate(func(cost float64) float64 { return indicator(math.IsNaN(cost)) })
	// The weights average 1 only roughly, and some solve has succeeded.
	e.Value = min(e.Value, 1-1/float64(3*len(d.Checks)))
	return e
}

// Mean is the expected cost.
func (d *Distribution) Mean() Estimate {
	// Sums about a typical cost keep a small spread beside a large mean.
	centre := d.steps[len(d.steps)/2]
	return d.expect(func(cost float64) float64 { return cost - centre }).Plus(centre)
}

func (d *Distribution) variance() Estimate {
	mean := d.Mean().Value
	e := d.expect(func(cost float64) float64 { return square(cost - mean) })
	e.Value = max(e.Value, 0)
	return e
}

// StdDev is the cost's standard deviation.
func (d *Distribution) StdDev() Estimate {
	e := d.variance()
	// The secant over one standard error stays finite at a variance of 0.
	run := math.Sqrt(e.Value) + math.Sqrt(e.Value+e.StandardError())
	if run == 0 {
		return e
	}
	return e.through(math.Sqrt(e.Value), 1/run)
}

// Unexplained is the share of the cost's variance that the fit misses on the checks.
func (d *Distribution) Unexplained() float64 {
	mean, missed, total := d.Mean().Value, 0.0, 0.0
	for _, c := range d.Checks {
		if !math.IsNaN(c.Cost) {
			missed += c.Weight * square(c.Cost-c.Predicted)
			total += c.Weight * square(c.Cost-mean)
		}
	}
	if d.Exact || total == 0 {
		return 0
	}
	return missed / total
}

// Exceeds is the probability that the cost is above a level.
func (d *Distribution) Exceeds(level float64) Estimate {
	e := d.expect(func(cost float64) float64 { return indicator(cost > level) })
	e.Value = max(0, min(e.Value, 1))
	if d.Exact {
		return e
	}
	// Beyond the last check, nothing finer is known than the probability that it stands for.
	nearest, above, below := Check{Cost: math.Inf(1)}, false, false
	for _, c := range d.Checks {
		above, below = above || c.Cost > level, below || c.Cost <= level
		if math.Abs(c.Cost-level) < math.Abs(nearest.Cost-level) {
			nearest = c
		}
	}
	if above != below {
		e.unseen += square(nearest.Weight / float64(len(d.Checks)))
	}
	return e
}

// Quantile is the cost that is not exceeded with probability p. Its error is
// half the way to the nearest cost, on the farther side, whose probability
// differs from p by two standard errors (Francisco and Fuller, 1991). It is NaN
// if the solves do not reach that far into the tail.
func (d *Distribution) Quantile(p float64) Estimate {
	t := d.invert(p)
	if d.Exact || d.steps[0] == d.steps[len(d.steps)-1] {
		return d.Mean().through(t, 0)
	}
	e := d.Exceeds(t)
	// Strides that double find such a cost, and halving them again the nearest.
	reach := func(direction int) float64 {
		from := sort.SearchFloat64s(d.steps, t)
		at := func(stride int) float64 { return d.steps[max(0, min(from+direction*stride, len(d.steps)-1))] }
		differs := func(stride int) bool {
			// On the way down, an atom must not hide the costs below it.
			e := d.Exceeds(math.Nextafter(at(stride), math.Inf(direction)))
			return float64(direction)*(1-e.Value-p) > 2*e.StandardError()
		}
		far := 4 + int(2*e.StandardError()*float64(len(d.steps)))
		for ; !differs(far); far *= 2 {
			if far > len(d.steps) {
				return math.NaN()
			}
		}
		const parts = 4
		part := sort.Search(parts-1, func(k int) bool { return differs(far * (k + 1) / parts) })
		return math.Abs(at(far*(part+1)/parts) - t)
	}
	standardError := max(reach(-1), reach(1)) / 2
	if math.IsNaN(standardError) {
		return Estimate{Value: math.NaN()}
	}
	// The probability's terms, scaled to this error, keep what designs have in common.
	if e.StandardError() == 0 {
		e.Value, e.unseen = t, standardError*standardError
		return e
	}
	return e.through(t, standardError/e.StandardError())
}

// Risk is the value of a risk measure, with the error of the mean of its
// influence function. It is NaN where the far end of the tail would
// decide an entropic risk, which is the sign of one that is infinite.
func (d *Distribution) Risk(r risk.Risk) Estimate {
	mean := d.Mean()
	m := risk.Measure{Risk: r, Value: mean.Value, Mean: mean.Value}
	switch {
	case r.IsMean():
		return mean
	case r.HasTail():
		m.Threshold = d.invert(r.Level)
	case r.Kind == risk.Entropic:
		top := d.steps[len(d.steps)-1]
		m.Value = top + math.Log(d.expect(func(cost float64) float64 { return math.Exp(r.Weight * (cost - top)) }).Value)/r.Weight
	case r.Kind == risk.MeanVariance:
		m.Variance = d.variance().Value
		m.Value += r.Weight * m.Variance
	case r.Kind == risk.MeanStdDev:
		m.Variance = d.variance().Value
		m.Value += r.Weight * math.Sqrt(m.Variance)
	}
	// The mean influence completes CVaR from its threshold, and is about 0 for the others.
	e := d.expect(m.Influence).Plus(m.Value)
	if math.IsInf(e.Value, 0) || !d.Exact && r.Kind == risk.Entropic && d.decidedByFew(r) {
		e.Value = math.NaN()
	}
	return e
}

// decidedByFew says that the worst thousandth of the pool holds over a fifth of
// its risk envelope. A normal cost reaches that only where the envelope has
// moved its mean by more than two standard deviations.
func (d *Distribution) decidedByFew(r risk.Risk) bool {
	_, shares := r.Derivatives(d.sorted, nil)
	return !(floats.Sum(shares[len(shares)-len(shares)/1000:]) < 0.2)
}
