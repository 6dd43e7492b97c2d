package methodtest

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
)

// problem is a spec.Oracle whose cost is a sum of one term for each entry of u.
// Its mass matrix couples the entries.
type problem struct {
	description spec.Description
	term        func(i int, u float64, y []float64) (value, derivative float64)
	minimizer   []float64
	objective   float64
	// widest is the most samples in any round.
	widest int
}

const size = 4

func newProblem(parameters ...spec.Parameter) *problem {
	return &problem{description: spec.Description{
		Size: size, Parameters: parameters, PartialDerivatives: true,
		Mass: &spec.Matrix{
			RowStart: []int32{0, 2, 5, 8, 10},
			Columns:  []int32{0, 1, 0, 1, 2, 1, 2, 3, 2, 3},
			Values:   []float64{2, 1, 1, 4, 1, 1, 4, 1, 1, 2},
		},
	}}
}

func (p *problem) Describe(context.Context) (spec.Description, error) { return p.description, nil }

func (p *problem) Evaluate(_ context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	answers := make([]spec.Evaluation, len(ys))
	for k, y := range ys {
		if err := spec.CheckSample(p.description.Parameters, y); err != nil {
			return nil, err
		}
		for i := range u {
			value, derivative := p.term(i, u[i], y)
			answers[k].Value += value
			answers[k].Gradient = append(answers[k].Gradient, derivative)
		}
	}
	return answers, nil
}

var uniform = spec.Parameter{Name: "a", Distribution: spec.Uniform, Min: -1, Max: 1}

// quadratic has the terms e^y₀ (u - (i+1) y₁)² / 2, for y₁ of any law, and
// ignores further parameters.
func quadratic(second spec.Parameter, mean, variance float64, idle int) *problem {
	p := newProblem(append([]spec.Parameter{uniform, second}, slices.Repeat([]spec.Parameter{uniform}, idle)...)...)
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		gap := u - float64(i+1)*y[1]
		return math.Exp(y[0]) * gap * gap / 2, math.Exp(y[0]) * gap
	}
	for i := 1.0; i <= size; i++ {
		p.minimizer = append(p.minimizer, i*mean)
		p.objective += math.Sinh(1) * i * i * variance / 2
	}
	return p
}

func plain() *problem {
	return quadratic(spec.Parameter{Distribution: spec.Uniform, Min: 1, Max: 2}, 1.5, 1.0/12, 0)
}

// bounded has its minimizer at the clipped free one, since its Hessian is
// diagonal. Clipping after a step in the mass matrix's metric would miss it.
func bounded() *problem {
	p := plain()
	p.description.Lower, p.description.Upper = []float64{2, 0, 0, 0}, []float64{9, 9, 4, 9}
	p.minimizer = []float64{2, 3, 4, 6}
	p.objective += math.Sinh(1) * (0.25 + 0.25) / 2
	return p
}

// exponential has the terms e^(u+y) - 10 (i+1) u, whose curvature grows 30-fold on the way.
func exponential() *problem {
	p := newProblem(uniform)
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		return math.Exp(u+y[0]) - 10*float64(i+1)*u, math.Exp(u+y[0]) - 10*float64(i+1)
	}
	for c := 10.0; c <= 10*size; c += 10 {
		u := math.Log(c / math.Sinh(1))
		p.minimizer, p.objective = append(p.minimizer, u), p.objective+c-c*u
	}
	return p
}

// flat is nearly linear away from its minimizer, where it starts.
func flat() *problem {
	p := newProblem(uniform)
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		gap := u - 10 - float64(i) - y[0]
		return math.Hypot(1, gap) + gap*gap/200, gap/math.Hypot(1, gap) + gap/100
	}
	p.minimizer, p.objective = []float64{10, 11, 12, 13}, size*((math.Sqrt2+math.Asinh(1))/2+1.0/600)
	return p
}

// scaled changes the units of the cost and of the control.
func scaled(p *problem, cost, control float64) *problem {
	term := p.term
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		value, derivative := term(i, u/control, y)
		return cost * value, cost * derivative / control
	}
	for i := range p.minimizer {
		p.minimizer[i] *= control
	}
	p.objective *= cost
	return p
}

// settings reads the body of a JSON object, in which ' stands for ".
func settings(t *testing.T, text string) engine.Settings {
	t.Helper()
	quoted := []byte("{" + text + "}")
	for i := range quoted {
		if quoted[i] == '\'' {
			quoted[i] = '"'
		}
	}
	var s engine.Settings
	if err := json.Unmarshal(quoted, &s); err != nil {
		t.Fatal(err)
	}
	return s
}

func (p *problem) minimize(t *testing.T, text string) (engine.Result, error) {
	t.Helper()
	s := settings(t, text)
	s.Reference = p.minimizer
	spent := 0
	s.OnRound = func(progress engine.Progress) error {
		// The default method first descends on a few points, and has no estimate of the mean until later.
		if math.IsNaN(progress.Objective) && s.Method != engine.DefaultMethod {
			t.Errorf("%s has no objective after %d evaluations", text, progress.Evaluations)
		}
		p.widest, spent = max(p.widest, progress.Evaluations-spent), progress.Evaluations
		return nil
	}
	return engine.Minimize(t.Context(), p, s)
}

func (p *problem) solve(t *testing.T, text string) engine.Result {
	t.Helper()
	r, err := p.minimize(t, text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	if math.IsNaN(r.Objective) {
		t.Errorf("%s ends without an objective", text)
	}
	return r
}
