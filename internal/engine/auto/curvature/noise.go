package curvature

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

// noiseSpacing of the smooth length leaves a smooth third difference at 1e-12,
// and still moves the fifth digit of a solver that prints no more.
const noiseSpacing = 1e-4

// Noise is how far one answer is from a smooth function of the control. Its fields are a stored format.
type Noise struct {
	// Gradient and Cost are relative to the sizes of those.
	Gradient, Cost float64
	// Known says that it was measured not far from here.
	Known bool
	// Random says that the same request gets different answers, so that repeating it averages the noise.
	Random bool
}

// Of is the error of a gradient of some size. Rounding goes with the terms that cancel
// in it, which are as large as the Hessian times the control.
func (n Noise) Of(size, terms float64) float64 {
	return n.Gradient*size + 10*reduced.Rounding*(size+terms)
}

// requestNoise adds to a round the measurement of a noise that is not known. It is the third
// difference of four answers on a line, which has 20 times its variance (Moré and Wild, 2011).
func (m *Meter) requestNoise(p *reduced.Problem, round *reduced.Round, at reduced.Control, rule *Rule) {
	if m.Noise.Known {
		return
	}
	origin, _ := p.On(rule.Level, at)
	space, point := p.Levels[rule.Level].Space, rule.Points[floats.MaxIdx(rule.Weights)]
	step := span.Signs(p.Random(reduced.PointStream), space.Size(), 1)
	step = span.Sum(reduced.Reflect(space, origin, span.Scaled(3*noiseSpacing*smoothLength(p, at)/space.Norm(step), step)), -1, origin)
	var line []*reduced.Answers
	for k := range 4 {
		entries := span.Sum(origin, float64(k)/3, step)
		space.Clip(entries)
		line = append(line, round.AddEntries(rule.Level, entries, point))
	}
	round.Then(func() {
		m.Noise.Known = true
		if slices.ContainsFunc(line, (*reduced.Answers).Failed) {
			return
		}
		var gradient []float64
		var cost, size float64
		for k, weight := range []float64{-1, 3, -3, 1} {
			o := line[k].Outcomes[0]
			gradient, cost = span.AddTo(gradient, weight/math.Sqrt(20), o.Gradient), cost+weight/math.Sqrt(20)*o.Value
			size = max(size, space.Norm(o.Gradient))
		}
		m.Noise.Gradient, m.Noise.Cost = share(space.Norm(gradient), size), share(math.Abs(cost), math.Abs(line[0].Outcomes[0].Value))
	})
}

// CheckRepeats asks for one solve twice, and sets Noise.Random.
func (m *Meter) CheckRepeats(p *reduced.Problem, at reduced.Control, point []float64) {
	round := p.NewRound()
	twice := round.Add(p.Base, at, point, point)
	if round.Solve() && !twice.Failed() {
		m.Noise.Random = !slices.Equal(twice.Outcomes[0].Gradient, twice.Outcomes[1].Gradient)
	}
}

// share is part / whole, at most 1, and 0 if both vanish.
func share(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	return min(part/whole, 1)
}
