package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/results/chart"
)

// With so many scramblings, the error of a single number is known to 7%.
const scramblings = 100

var sobolCounts = []int{32, 64, 128, 256, 512, 1024, 2048}

// directionNumbers sets Joe and Kuo's numbers beside those of our own search.
func directionNumbers(ctx context.Context) ([]chart.Chart, error) {
	header := []string{"Problem", "Parameters"}
	for _, count := range sobolCounts {
		header = append(header, strconv.Itoa(count))
	}
	table := doctable.New(1, append(header, "Geometric mean")...)
	for _, name := range []string{"contaminant", "field20", "lognormal64"} {
		model, err := pde.Load(filepath.Join("testdata", "problems", name+".yaml"), nil)
		if err != nil {
			return nil, err
		}
		ratios, err := sobolErrors(ctx, model, false)
		if err != nil {
			return nil, err
		}
		searched, err := sobolErrors(ctx, model, true)
		if err != nil {
			return nil, err
		}
		floats.Div(ratios, searched)
		row := []string{name, strconv.Itoa(len(model.Describe().Parameters))}
		for _, ratio := range append(ratios, stat.GeometricMean(ratios, nil)) {
			row = append(row, fmt.Sprintf("%.2f", ratio))
		}
		table.Row(row...)
	}
	return nil, publish("comparison.md", "sobol", table)
}

// sobolErrors returns the root mean square error of the mean gradient at u = 0 for
// each count. Scrambled points have no bias, so it is the spread over the seeds.
func sobolErrors(ctx context.Context, model *pde.Model, searched bool) ([]float64, error) {
	d := model.Describe()
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	u, gradient, t := make([]float64, d.Size), make([]float64, d.Size), make([]float64, joint.Len())
	choice := quadrature.Choice{Family: quadrature.Sobol, Order: sobolCounts[len(sobolCounts)-1], Searched: searched}
	means := make([][][]float64, len(sobolCounts))
	for seed := range uint64(scramblings) {
		rule, err := quadrature.For(joint).Build(choice, seed+1)
		if err != nil {
			return nil, err
		}
		sum, done := make([]float64, d.Size), 0
		for k, count := range sobolCounts {
			for ; done < count; done++ {
				rule.Point(done, t)
				if _, err := model.Evaluate(ctx, u, joint.ToY(t), gradient); err != nil {
					return nil, err
				}
				floats.Add(sum, gradient)
			}
			means[k] = append(means[k], floats.ScaleTo(make([]float64, d.Size), 1/float64(count), sum))
		}
	}
	space, spreads := hilbert.New(d), make([]float64, len(means))
	for k, estimates := range means {
		centre := make([]float64, d.Size)
		for _, mean := range estimates {
			floats.AddScaled(centre, 1.0/scramblings, mean)
		}
		for _, mean := range estimates {
			spreads[k] = math.Hypot(spreads[k], space.Distance(mean, centre)/math.Sqrt(scramblings-1))
		}
	}
	return spreads, nil
}
