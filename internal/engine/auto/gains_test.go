package auto_test

import (
	"context"
	"errors"
	"math"

	"github.com/sglscv/sglscv/internal/spec"
)

const entries, parameters = 5, 4

// gains has the cost Σ (a[i] u[i] − 1)² / 2 with a[i] = exp(Σ rate(i, j) y[j]) and
// y uniform on [−1, 1]. Its levels cost 1/5 and 1/50, and spoil changes their a[i] and target.
type gains struct {
	level int
	upper float64
	spoil spoiler
}

type spoiler func(level, i int, y []float64) (factor, target float64, err error)

func rate(i, j int) float64 { return 0.5 * math.Cos(float64(1+3*i+7*j)) / float64(1+j) }

func mild(level, i int, y []float64) (factor, target float64, err error) {
	return 1 + 0.002*float64(level*level)*math.Exp(y[i%parameters]/2), 1, nil
}

func failing(_, _ int, y []float64) (factor, target float64, err error) {
	if y[0] > 0.8 {
		return 0, 0, errors.New("too coarse")
	}
	return 1, 1, nil
}

func (g gains) Describe() spec.Description {
	d := spec.Description{Name: "gains", Size: entries, Levels: []spec.Level{{Cost: 0.2}, {Cost: 0.02}}}
	// With a mass matrix, the entries count as having one unit.
	d.Mass = &spec.Matrix{RowStart: []int32{0, 1, 2, 3, 4, 5}, Columns: []int32{0, 1, 2, 3, 4}, Values: []float64{1, 1, 1, 1, 1}}
	for j := range parameters {
		d.Parameters = append(d.Parameters, spec.Parameter{Name: string(rune('a' + j)), Distribution: spec.Uniform, Min: -1, Max: 1})
	}
	for i := 0; g.upper > 0 && i < entries; i++ {
		d.Upper = append(d.Upper, g.upper)
	}
	return d
}

func (g gains) Level(k int) spec.Model {
	g.level = k
	return g
}

func (g gains) Evaluate(_ context.Context, u, y, gradient []float64) (cost float64, err error) {
	for i := range u {
		if g.upper > 0 && u[i] > g.upper {
			return 0, spec.ErrSolverBug
		}
		a, target := 1.0, 1.0
		if g.level > 0 {
			a, target, err = g.spoil(g.level, i, y)
			if err != nil {
				return 0, err
			}
		}
		for j := range y {
			a *= math.Exp(rate(i, j) * y[j])
		}
		misfit := a*u[i] - target
		cost, gradient[i] = cost+misfit*misfit/2, a*misfit
	}
	return cost, nil
}

// minimum follows from E exp(c y) = sinh(c) / c.
func (g gains) minimum() (u []float64, cost float64) {
	for i := range entries {
		first, second := 1.0, 1.0
		for j := range parameters {
			c := rate(i, j)
			first, second = first*math.Sinh(c)/c, second*math.Sinh(2*c)/(2*c)
		}
		x := first / second
		if g.upper > 0 {
			x = min(x, g.upper)
		}
		u, cost = append(u, x), cost+(second*x*x-2*first*x+1)/2
	}
	return u, cost
}
