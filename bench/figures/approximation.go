package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/runs/compare"
	"github.com/sglscv/sglscv/internal/spec"
)

const topLevel = 32

func approximation(ctx context.Context) ([]chart.Chart, error) {
	c, err := load("contaminant", 1)
	if err != nil {
		return nil, err
	}
	d, err := c.Oracle.Describe(ctx)
	if err != nil {
		return nil, err
	}
	var sine []float64
	for _, x := range d.Nodes {
		sine = append(sine, math.Sin(x[0])*math.Sin(x[1]))
	}
	plot := chart.Chart{
		Title: "contaminant", X: chart.Scale{Label: "Level of the hyperbolic cross", Whole: true},
		Y:      chart.Scale{Label: "Error of the gradient's best approximation", Log: true},
		Series: []chart.Series{{Label: "At the minimizer", Style: chart.Line(0)}, {Label: "At sin(x1) sin(x2)", Style: chart.Line(1)}},
	}
	for i, u := range [][]float64{c.Reference, sine} {
		errors, err := projectionErrors(ctx, c.Oracle, d, u)
		if err != nil {
			return nil, err
		}
		for level, y := range errors {
			plot.Series[i].Points = append(plot.Series[i].Points, chart.Point{float64(level), y})
		}
	}
	rows := [][]string{{"Level", "Polynomials", plot.Series[0].Label, plot.Series[1].Label}}
	for _, level := range []int{0, 1, 2, 3, 5, 7, 9, 11, 15, 16, 17, 23, 31} {
		indices, _ := poly.Shape{}.Set(len(d.Parameters), level, math.MaxInt)
		rows = append(rows, []string{
			fmt.Sprint(level), fmt.Sprint(len(indices)), compare.Scientific(plot.Series[0].Points[level][1], 1), compare.Scientific(plot.Series[1].Points[level][1], 1),
		})
	}
	fmt.Print(compare.Markdown(rows))
	return []chart.Chart{plot}, nil
}

// projectionErrors returns ‖(I - Π)∇g(u, ·)‖ for each level, by Parseval's
// identity on a tensor Gauss rule.
func projectionErrors(ctx context.Context, oracle spec.Oracle, d spec.Description, u []float64) ([]float64, error) {
	// Degrees that the rule cannot resolve hold far less than the least error here.
	const points = 7
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	laws := joint.Laws()
	rule, err := quadrature.Choice{Family: quadrature.Gauss, Order: points}.Build(laws, 0)
	if err != nil {
		return nil, err
	}
	resolved := func(level int) []poly.Index {
		indices, _ := poly.Shape{}.Set(len(laws), level, math.MaxInt)
		return slices.DeleteFunc(indices, func(x poly.Index) bool {
			return slices.ContainsFunc(x, func(f poly.Factor) bool { return f.Degree >= points })
		})
	}
	basis, space := poly.NewBasis(laws, resolved(topLevel)), hilbert.New(d)
	t, values, coefficients := make([]float64, len(laws)), make([]float64, basis.Len()), make([]float64, basis.Len()*d.Size)
	left := 0.0
	for i := range rule.Len() {
		rule.Point(i, t)
		answers, err := oracle.Evaluate(ctx, u, [][]float64{joint.ToY(t)})
		if err != nil {
			return nil, err
		}
		weight, gradient := rule.Weight(i), answers[0].Gradient
		left += weight * space.Dot(gradient, gradient)
		basis.Evaluate(values, t)
		for j, v := range values {
			kernel.Axpy(weight*v, gradient, coefficients[j*d.Size:])
		}
	}
	errors, used := make([]float64, topLevel+1), 0
	for level := range errors {
		for size := len(resolved(level)); used < size; used++ {
			c := coefficients[used*d.Size : (used+1)*d.Size]
			left -= space.Dot(c, c)
		}
		errors[level] = math.Sqrt(max(left, 0))
	}
	return errors, nil
}
