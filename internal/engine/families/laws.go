package families

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/sglscv/sglscv/internal/spec"
)

// law is a parameter with a Gauss rule from gonum.
type law struct {
	spec.Parameter
	nodes, weights []float64
}

// uniform has a Gauss-Legendre rule on each piece between the breaks.
func uniform(low, high float64, breaks ...float64) law {
	const points = 10
	l := law{Parameter: spec.Parameter{Distribution: spec.Uniform, Min: low, Max: high}}
	from := low
	for _, to := range append(breaks, high) {
		nodes, weights := make([]float64, points), make([]float64, points)
		quad.Legendre{}.FixedLocations(nodes, weights, from, to)
		floats.Scale(1/(high-low), weights)
		l.nodes, l.weights, from = append(l.nodes, nodes...), append(l.weights, weights...), to
	}
	return l
}

func hermite(points int, p spec.Parameter, value func(t float64) float64) law {
	l := law{p, make([]float64, points), make([]float64, points)}
	quad.Hermite{}.FixedLocations(l.nodes, l.weights, math.Inf(-1), math.Inf(1))
	floats.Scale(1/math.SqrtPi, l.weights)
	for i, x := range l.nodes {
		l.nodes[i] = value(math.Sqrt2 * x)
	}
	return l
}

func normal(mean, stddev float64) law {
	return hermite(10, spec.Parameter{Distribution: spec.Normal, Mean: mean, StdDev: stddev}, func(t float64) float64 { return mean + stddev*t })
}

// lognormal has the median 1, and more points the heavier its tail.
func lognormal(sigma float64) law {
	return hermite(10+int(30*sigma), spec.Parameter{Distribution: spec.LogNormal, Sigma: sigma}, func(t float64) float64 { return math.Exp(sigma * t) })
}

// each visits the tensor product of the laws' rules.
func each(laws []law, visit func(y []float64, weight float64)) {
	y := make([]float64, len(laws))
	var walk func(j int, weight float64)
	walk = func(j int, weight float64) {
		if j == len(laws) {
			visit(y, weight)
			return
		}
		for i, node := range laws[j].nodes {
			y[j] = node
			walk(j+1, weight*laws[j].weights[i])
		}
	}
	walk(0, 1)
}
