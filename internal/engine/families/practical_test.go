package families

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/spec"
)

// eachProblem visits a family's first problems, with their minimizers.
func eachProblem(t *testing.T, name string, count int, visit func(number int, p *Problem, best []float64, r random)) {
	t.Helper()
	family := practical[slices.IndexFunc(practical, func(f Family) bool { return f.Name == name })]
	for number := range count {
		p := family.Problem(number)
		if err := spec.ValidateLaws(p.Describe()); err != nil {
			t.Fatalf("%s %d: %v", name, number, err)
		}
		start := p.start
		if start == nil {
			start = filled(p.size, 1)
		}
		best := p.minimizer(start)
		if best == nil {
			t.Fatalf("%s %d has no minimizer", name, number)
		}
		visit(number, p, best, random{draw.Source(2, 0, uint64(number))})
	}
}

// slopeError compares a gradient with central differences along a direction.
func slopeError(f func(x []float64) (float64, []float64), x, direction []float64) float64 {
	const h = 1e-6
	at := func(step float64) float64 {
		value, _ := f(floats.AddScaledTo(make([]float64, len(x)), x, step, direction))
		return value
	}
	value, gradient := f(x)
	return math.Abs((at(h)-at(-h))/(2*h)-floats.Dot(gradient, direction)) / (floats.Norm(gradient, 2) + 1e-3*math.Abs(value))
}

func atY(g cost, y []float64) func(x []float64) (float64, []float64) {
	return func(x []float64) (float64, []float64) {
		gradient := make([]float64, len(x))
		return g(x, y, gradient), gradient
	}
}

func anyY(p *Problem, r random) (y []float64) {
	if p.table != nil {
		y = slices.Clone(p.table.Rows[r.IntN(len(p.table.Rows))])
	}
	for _, l := range p.laws {
		y = append(y, l.nodes[len(l.nodes)/2+r.count(-2, 2)])
	}
	return y
}

func TestGradientsBelongToTheirCosts(t *testing.T) {
	for _, name := range []string{"limits", "rows", "levels"} {
		eachProblem(t, name, 20, func(number int, p *Problem, best []float64, r random) {
			x, y := floats.ScaleTo(best, 0.8, best), anyY(p, r)
			functions := []func([]float64) (float64, []float64){p.objective, atY(p.cost, y)}
			for _, l := range p.levels {
				functions = append(functions, atY(l.cost, y))
			}
			for k, f := range functions {
				if e := slopeError(f, x, r.direction(p.size)); !(e < 1e-5) {
					t.Errorf("%s %d: gradient %d is off by %.2g", name, number, k, e)
				}
			}
		})
	}
}

func TestTheClosedFormOfLimitsIsTheMeanCost(t *testing.T) {
	const draws = 100_000
	eachProblem(t, "limits", 12, func(number int, p *Problem, best []float64, r random) {
		for _, x := range [][]float64{best, filled(p.size, -0.5)} {
			costs, y, gradient := make([]float64, draws), make([]float64, len(p.laws)), make([]float64, p.size)
			for i := range costs {
				for j, l := range p.laws {
					if y[j] = l.Mean + l.StdDev*r.NormFloat64(); l.Distribution == spec.LogNormal {
						y[j] = math.Exp(l.Sigma * r.NormFloat64())
					}
				}
				costs[i] = p.cost(x, y, gradient)
			}
			mean, deviation := stat.MeanStdDev(costs, nil)
			if exact, _ := p.objective(x); !(math.Abs(mean-exact) < 4*deviation/math.Sqrt(draws)) {
				t.Errorf("problem %d: the closed form is %v, and the draws give %v", number, exact, mean)
			}
		}
	})
}

// tableTail is CVaR as the least t + E[max(g − t, 0)] / (1 − level), which a row's cost attains.
func tableTail(p *Problem, x []float64) float64 {
	var costs []float64
	for _, row := range p.table.Rows {
		costs = append(costs, p.cost(x, row, make([]float64, p.size)))
	}
	least := math.Inf(1)
	for _, threshold := range costs {
		value := threshold
		for i, g := range costs {
			value += p.table.Weights[i] * max(g-threshold, 0) / (1 - p.aversion.level)
		}
		least = min(least, value)
	}
	return least
}

func TestNothingNearTheMinimizerOfATablesTailIsCheaper(t *testing.T) {
	checked := 0
	eachProblem(t, "rows", 100, func(number int, p *Problem, best []float64, r random) {
		if p.aversion.level == 0 {
			return
		}
		checked++
		least := tableTail(p, best)
		if value, _ := p.objective(best); math.Abs(value-least) > 1e-12*least {
			t.Errorf("problem %d: CVaR is %v, not %v", number, least, value)
		}
		// A kink leaves few directions downhill, so some follow the plane where two rows' costs agree.
		for range 2000 {
			step := r.direction(p.size)
			_, across := atY(p.cost, anyY(p, r))(best)
			_, other := atY(p.cost, anyY(p, r))(best)
			if floats.Sub(across, other); floats.Norm(across, 2) > 0 {
				floats.AddScaled(step, -floats.Dot(step, across)/floats.Dot(across, across), across)
			}
			if value := tableTail(p, p.moved(best, step, 1e-5)); value < least*(1-1e-14) {
				t.Fatalf("problem %d: %v is below the minimum %v", number, value, least)
			}
		}
	})
	if checked == 0 {
		t.Error("no problem has CVaR")
	}
}

func TestWarmStartsAreWithinAHundredTolerances(t *testing.T) {
	exact, outside := 0, 0
	eachProblem(t, "warm", 40, func(number int, p *Problem, best []float64, _ random) {
		switch miss := p.miss(p.start, best); {
		case miss > 100:
			t.Errorf("problem %d starts at %.3g × tol", number, miss)
		case miss > 1:
			outside++
		case miss < 0.01:
			exact++
		}
	})
	if exact < 5 || outside < 10 {
		t.Errorf("%d start at the minimizer, and %d outside the tolerance", exact, outside)
	}
}

func TestMostLevelsCostNearlyWhatTheProblemDoes(t *testing.T) {
	const count = 20
	near := 0
	eachProblem(t, "levels", count, func(_ int, p *Problem, best []float64, _ random) {
		value, _ := p.objective(best)
		if coarse, _ := p.Level(2).(*Problem).objective(best); coarse != value && math.Abs(coarse-value) < 0.06*math.Abs(value) {
			near++
		}
	})
	if near < count*3/4 || near == count {
		t.Errorf("%d of %d coarsest levels are within 6%%", near, count)
	}
}
