package risk

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Measure is a risk's value on a sample, with what its derivatives there depend on.
type Measure struct {
	Risk  Risk
	Value float64
	// Mean and Variance are those of the sample as a law, with no correction for bias.
	Mean, Variance float64
	// Threshold is the quantile at the level (the value at risk), if the risk has a tail.
	Threshold float64
	// tieShare is the part of the weight at Threshold that belongs to the tail.
	tieShare float64
}

// Of measures the law that gives each cost its weight. Weights are at least 0
// and need not sum to 1; nil means equal ones. There is at least one cost.
//
// CVaR is t + E[(g − t)₊] / (1 − level) at the quantile t, which is exact for
// laws with atoms too (Rockafellar and Uryasev, 2002).
func (r Risk) Of(costs, weights []float64) Measure {
	m := Measure{Risk: r}
	m.Mean, m.Variance = stat.PopMeanVariance(costs, weights)
	if slices.Min(costs) == slices.Max(costs) {
		m.Mean, m.Variance = costs[0], 0
	}
	m.Value, m.Variance = m.Mean, max(m.Variance, 0)
	switch {
	case r.HasTail():
		t := Quantile(r.Level, costs, weights)
		m.Threshold = t
		above := expect(costs, weights, func(g float64) float64 { return indicator(g > t) })
		tied := expect(costs, weights, func(g float64) float64 { return indicator(g == t) })
		m.tieShare = max(0, min((1-r.Level-above)/tied, 1))
		tail := t + expect(costs, weights, func(g float64) float64 { return max(g-t, 0) })/(1-r.Level)
		m.Value += r.TailWeight() * (tail - m.Mean)
	case r.IsMean():
	case r.Kind == MeanStdDev:
		m.Value += r.Weight * math.Sqrt(m.Variance)
	case r.Kind == MeanVariance:
		m.Value += r.Weight * m.Variance
	case r.Kind == Entropic:
		m.Value = entropic(r.Weight, costs, weights)
	}
	return m
}

// entropic shifts the costs by the largest, so that nothing overflows.
func entropic(k float64, costs, weights []float64) float64 {
	top := math.Inf(-1)
	for i, g := range costs {
		if weights == nil || weights[i] > 0 {
			top = max(top, g)
		}
	}
	// A small k leaves all the digits in the difference from 1.
	if deficit := expect(costs, weights, func(g float64) float64 { return math.Expm1(k * (g - top)) }); deficit > -0.5 {
		return top + math.Log1p(deficit)/k
	}
	return top + math.Log(expect(costs, weights, func(g float64) float64 { return math.Exp(k * (g - top)) }))/k
}

// Density is the risk envelope's density ζ at a cost: the derivative of the
// risk with respect to that cost, over its probability. So E[ζ] = 1, and the
// risk's gradient is E[ζ(g) ∇g]. Where the risk has a kink, it is a subgradient.
func (m Measure) Density(cost float64) float64 {
	switch r := m.Risk; {
	case r.IsMean():
		return 1
	case r.HasTail():
		inTail := indicator(cost > m.Threshold) + m.tieShare*indicator(cost == m.Threshold)
		return 1 - r.TailWeight() + r.TailWeight()*inTail/(1-r.Level)
	case r.Kind == Entropic:
		return math.Exp(r.Weight * (cost - m.Value))
	}
	return 1 + 2*m.varianceSlope()*(cost-m.Mean)
}

// Influence is the influence function at a cost: the rate at which the risk
// grows as probability moves there from the whole sample. So its mean is 0,
// and the risk of a nearby law is about Value plus that law's mean of it.
func (m Measure) Influence(cost float64) float64 {
	deviation := cost - m.Mean
	switch r := m.Risk; {
	case r.IsMean():
		return deviation
	case r.HasTail():
		return (1-r.TailWeight())*cost + r.TailWeight()*(m.Threshold+max(cost-m.Threshold, 0)/(1-r.Level)) - m.Value
	case r.Kind == Entropic:
		return math.Expm1(r.Weight*(cost-m.Value)) / r.Weight
	}
	return deviation + m.varianceSlope()*(deviation*deviation-m.Variance)
}

// varianceSlope is the derivative of a mean-deviation risk with respect to the variance.
func (m Measure) varianceSlope() float64 {
	switch {
	case m.Risk.Kind == MeanVariance:
		return m.Risk.Weight
	case m.Variance == 0:
		return 0
	}
	return m.Risk.Weight / (2 * math.Sqrt(m.Variance))
}

// Derivatives returns the risk of a sample, as Of does, and its derivative with
// respect to each cost. They sum to 1.
func (r Risk) Derivatives(costs, weights []float64) (value float64, derivatives []float64) {
	m, total := r.Of(costs, weights), totalWeight(costs, weights)
	derivatives = make([]float64, len(costs))
	for i, g := range costs {
		if w := weight(weights, i); w > 0 {
			derivatives[i] = w / total * m.Density(g)
		}
	}
	return m.Value, derivatives
}

// Quantile returns the least cost of positive weight at or below which the
// sample has at least the share p of its weight. It takes linear time, by
// Hoare's selection with weights.
func Quantile(p float64, costs, weights []float64) float64 {
	type atom struct{ cost, weight float64 }
	atoms := make([]atom, 0, len(costs))
	for i, g := range costs {
		if w := weight(weights, i); w > 0 {
			atoms = append(atoms, atom{g, w})
		}
	}
	pivot := math.NaN()
	for wanted, state := p*totalWeight(costs, weights), uint64(1); len(atoms) > 0; {
		// A fixed sequence of scattered pivots (Knuth's MMIX generator) is safe from ordered input.
		state = state*6364136223846793005 + 1442695040888963407
		pivot = atoms[(state>>33)%uint64(len(atoms))].cost
		low, high, below, tied := 0, len(atoms), 0.0, 0.0
		for i := 0; i < high; {
			switch a := atoms[i]; {
			case a.cost < pivot:
				atoms[i], atoms[low] = atoms[low], a
				low, i, below = low+1, i+1, below+a.weight
			case a.cost > pivot:
				high--
				atoms[i], atoms[high] = atoms[high], a
			default:
				i, tied = i+1, tied+a.weight
			}
		}
		switch {
		case low > 0 && below >= wanted:
			atoms = atoms[:low]
		case below+tied >= wanted:
			return pivot
		default:
			atoms, wanted = atoms[high:], wanted-below-tied
		}
	}
	return pivot
}

func expect(costs, weights []float64, f func(float64) float64) float64 {
	sum := 0.0
	for i, g := range costs {
		if w := weight(weights, i); w > 0 {
			sum += w * f(g)
		}
	}
	return sum / totalWeight(costs, weights)
}

func weight(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}

func totalWeight(costs, weights []float64) float64 {
	if weights == nil {
		return float64(len(costs))
	}
	return floats.Sum(weights)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
