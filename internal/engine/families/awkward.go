package families

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/spec"
)

var awkward = []Family{
	{Name: "skewed", About: "A heated rod with a Weibull conductivity and a Gumbel source", HeldOut: true, make: skewed},
	{Name: "limit", About: "A penalty that starts at a limit, so that the curvature jumps with u and y", HeldOut: true, make: limit},
	{Name: "long", About: "60 to 150 entries in two or three units, some started at the answer's scale", HeldOut: true, make: long},
	{Name: "corner", About: "A solver that fails in a corner of y, run with `--max-failed`", HeldOut: true, make: corner},
	{Name: "single", About: "A control in a coefficient, solved in single precision", HeldOut: true, make: single},
}

// byQuantile integrates over a law's normal score.
func byQuantile(p spec.Parameter, quantile func(below, above float64) float64) law {
	return hermite(40, p, func(t float64) float64 { return quantile(distuv.UnitNormal.CDF(t), distuv.UnitNormal.CDF(-t)) })
}

// minusLog is −log p for a probability p and its complement q, whichever is the more accurate.
func minusLog(p, q float64) float64 {
	if p < q {
		return -math.Log(p)
	}
	return -math.Log1p(-q)
}

func skewed(r random) *Problem {
	shape, spread := r.between(4, 12), r.between(0.05, 0.3)
	weibull := byQuantile(spec.Parameter{Distribution: spec.Weibull, Shape: shape, Scale: 1}, func(below, above float64) float64 {
		return math.Pow(minusLog(above, below), 1/shape)
	})
	gumbel := byQuantile(spec.Parameter{Distribution: spec.Gumbel, Scale: spread}, func(below, above float64) float64 {
		return -spread * math.Log(minusLog(below, above))
	})
	p := heatedRod(r, []law{weibull, gumbel}, func(y []float64) (_, _, _, _ float64) { return y[0], y[0], 1, y[1] })
	p.Tolerance = 1e-5
	return p
}

func limit(r random) *Problem {
	const pieces = 400 // the kinks move with the control, so the rule must be fine everywhere
	n, stiffness := r.count(1, 6), r.logUniform(1, 30)
	gains, breaks := r.vector(n, func() float64 { return r.between(0.3, 1) }), make([]float64, pieces-1)
	for i := range breaks {
		breaks[i] = 0.5 + float64(i+1)/pieces
	}
	p := &Problem{size: n, laws: []law{uniform(0.5, 1.5, breaks...)}, Tolerance: 1e-3}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, gain := range gains {
			excess := max(y[0]*x[i]-1, 0)
			value += stiffness*excess*excess/2 + 0.05*x[i]*x[i] - gain*x[i]
			gradient[i] = stiffness*excess*y[0] + 0.1*x[i] - gain
		}
		return value
	}
	return p
}

func long(r random) *Problem {
	n, stiffness, kinds := r.count(60, 150), r.logUniform(0.1, 10), r.mixedUnits(r.count(2, 3))
	loads := r.vector(n, func() float64 { return r.between(0.5, 2) })
	p := &Problem{size: n, laws: []law{uniform(0.5, 1.5), normal(1, 0.1)}, units: make([]float64, n)}
	for i := range p.units {
		p.units[i] = kinds[i*len(kinds)/n]
	}
	if r.chance(0.5) {
		p.start = filled(n, 1)
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, load := range loads {
			next := (i + 1) % n
			stretch := x[next] - x[i]
			gradient[i], gradient[next] = gradient[i]+x[i]-y[1]*load-stiffness*y[0]*stretch, gradient[next]+stiffness*y[0]*stretch
			value += (x[i]*x[i]+stiffness*y[0]*stretch*stretch)/2 - y[1]*load*x[i]
		}
		return value
	}
	return p
}

func corner(r random) *Problem {
	first, second := r.between(0.6, 0.9), r.between(0.6, 0.9)
	p := heatedRod(r, []law{uniform(0, 1, first), uniform(0, 1, second)}, func(y []float64) (_, _, _, _ float64) { return 1 + y[0], 1, 5 * y[1], y[0] - y[1] })
	p.unsolvable = func(y []float64) bool { return y[0] > first && y[1] > second }
	p.fault = func(_, y, _ []float64, _ *float64) error {
		if p.unsolvable(y) {
			return errors.New("an element is inverted")
		}
		return nil
	}
	p.Tolerance, p.MaxFailed = 1e-5, 0.3
	return p
}

func single(r random) *Problem {
	p := designedRod(r, func(x float64) (float64, float64) { return math.Exp(x), math.Exp(x) })
	exact := p.cost
	p.fault = func(x, y, gradient []float64, value *float64) error {
		for i := range x {
			x[i] = float64(float32(x[i]))
		}
		*value = float64(float32(exact(x, y, gradient)))
		for i := range gradient {
			gradient[i] = float64(float32(gradient[i]))
		}
		return nil
	}
	p.Tolerance = 1e-4
	return p
}
