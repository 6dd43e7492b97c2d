package auto_test

import (
	"context"
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/sglscv/sglscv/internal/spec"
)

// loss is a convex function with its derivative.
type loss func(x float64) (value, slope float64)

var losses = map[string]loss{
	"quadratic": func(x float64) (float64, float64) { return x * x / 2, x },
	"cosh":      func(x float64) (float64, float64) { return math.Cosh(x), math.Sinh(x) },
	"quartic":   func(x float64) (float64, float64) { return x * x * x * x / 4, x * x * x },
	"huber":     func(x float64) (float64, float64) { return math.Hypot(1, x), x / math.Hypot(1, x) },
}

// separable is Σ weight(y) loss(u[i] - centre(y)) + beta/2 |u|², with two uniform
// parameters. Each entry of its minimizer is the root of a plain integral.
type separable struct {
	loss
	size        int
	beta, shift float64
	// The units of cost, control and parameters; 0 means 1.
	costUnit, controlUnit, parameterUnit float64
	offset                               float64
	lower, upper                         []float64
}

func unit(x float64) float64 {
	if x == 0 {
		return 1
	}
	return x
}

func (s separable) Describe() spec.Description {
	law := spec.Parameter{Name: "y", Distribution: spec.Uniform, Min: -unit(s.parameterUnit), Max: unit(s.parameterUnit)}
	return spec.Description{Name: "separable", Size: s.size, Parameters: []spec.Parameter{law, law}, Lower: s.lower, Upper: s.upper}
}

func (s separable) entry(i int, u, a, b float64) (value, slope float64) {
	position := float64(i+1) / float64(s.size)
	weight := math.Exp(a*position) / float64(i+1)
	value, slope = s.loss(u - s.shift*math.Cos(3*position) - 0.5*math.Sin(b+a*position))
	return weight*value + s.beta*u*u/2, weight*slope + s.beta*u
}

func (s separable) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	total := s.offset
	for i := range u {
		value, slope := s.entry(i, u[i]/unit(s.controlUnit), y[0]/unit(s.parameterUnit), y[1]/unit(s.parameterUnit))
		total += value
		gradient[i] = slope * unit(s.costUnit) / unit(s.controlUnit)
	}
	return total * unit(s.costUnit), nil
}

// solution finds the minimizer by bisection on a 20 × 20 Gauss rule, and its cost.
func (s separable) solution() (u []float64, cost float64) {
	nodes, weights := make([]float64, 20), make([]float64, 20)
	quad.Legendre{}.FixedLocations(nodes, weights, -1, 1)
	mean := func(i int, x float64) (value, slope float64) {
		for j, a := range nodes {
			for k, b := range nodes {
				v, d := s.entry(i, x, a, b)
				value, slope = value+weights[j]*weights[k]/4*v, slope+weights[j]*weights[k]/4*d
			}
		}
		return value, slope
	}
	cost = s.offset
	for i := range s.size {
		low, high := -100.0, 100.0
		if s.lower != nil {
			low, high = s.lower[i], s.upper[i]
		}
		for range 60 {
			if _, slope := mean(i, (low+high)/2); slope > 0 {
				high = (low + high) / 2
			} else {
				low = (low + high) / 2
			}
		}
		value, _ := mean(i, low)
		u, cost = append(u, low*unit(s.controlUnit)), cost+value
	}
	return u, cost * unit(s.costUnit)
}
