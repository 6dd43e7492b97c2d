package taylor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// solver is a smoothing operator on a graded one-dimensional mesh with the cost
// Σ w φ(y0 (Su) - target) + β/2 uᵀMu + offset, in any units.
type solver struct {
	size                  int
	costUnit, controlUnit float64
	offset, beta          float64
	shape                 string
	partial, hideMass     bool
	lower, upper          float64
	// alter spoils the answer, given what the description promises.
	alter func(s *solver, u, y []float64, e *spec.Evaluation)

	space  *hilbert.Space
	solves int
}

var shapes = map[string]func(x float64) (value, slope float64){
	"quadratic":   func(x float64) (float64, float64) { return x * x / 2, x },
	"quartic":     func(x float64) (float64, float64) { return x * x * x * x / 4, x * x * x },
	"exponential": func(x float64) (float64, float64) { return math.Cosh(3 * x), 3 * math.Sinh(3*x) },
	"saturating":  func(x float64) (float64, float64) { return math.Hypot(0.3, x), x / math.Hypot(0.3, x) },
	"kinked": func(x float64) (float64, float64) {
		return x*x/2 + 5*max(0, x+0.7)*max(0, x+0.7), x + 10*max(0, x+0.7)
	},
}

func plain() *solver {
	return &solver{size: 40, costUnit: 1, controlUnit: 1, beta: 1e-3, shape: "quadratic", lower: math.Inf(-1), upper: math.Inf(1)}
}

func (s *solver) describe() spec.Description {
	m := &spec.Matrix{RowStart: []int32{0}}
	width := func(cell int) float64 { return (1 + float64(cell)/float64(s.size)) / float64(s.size) }
	for i := range s.size {
		for j := max(i-1, 0); j < min(i+2, s.size); j++ {
			value := width(max(i, j)) / 6
			if i == j {
				value = (width(i) + width(i+1)) / 3
			}
			m.Columns, m.Values = append(m.Columns, int32(j)), append(m.Values, value)
		}
		m.RowStart = append(m.RowStart, int32(len(m.Values)))
	}
	d := spec.Description{Size: s.size, Mass: m, PartialDerivatives: s.partial}
	d.Lower, d.Upper = slices.Repeat([]float64{s.lower * s.controlUnit}, s.size), slices.Repeat([]float64{s.upper * s.controlUnit}, s.size)
	s.space = hilbert.New(d)
	if s.hideMass {
		d.Mass = nil
	}
	return d
}

// smooth applies a symmetric matrix.
func smooth(x []float64) []float64 {
	decay := math.Exp(-5 / float64(len(x)))
	out, forward, backward := make([]float64, len(x)), 0.0, 0.0
	for i := range x {
		j := len(x) - 1 - i
		forward, backward = decay*forward+x[i], decay*backward+x[j]
		out[i] += forward / float64(len(x))
		out[j] += backward / float64(len(x))
	}
	return out
}

func (s *solver) solve(_ context.Context, control, y []float64) (spec.Evaluation, error) {
	s.solves++
	if floats.Min(control) < s.lower*s.controlUnit || floats.Max(control) > s.upper*s.controlUnit {
		panic("the test left the bounds")
	}
	u := floats.ScaleTo(make([]float64, s.size), 1/s.controlUnit, control)
	e := spec.Evaluation{Value: s.offset + s.beta/2*s.space.Dot(u, u), Gradient: make([]float64, s.size)}
	slopes := smooth(u)
	for i, z := range slopes {
		value, slope := shapes[s.shape](y[0]*z - 0.5 - 0.5*math.Sin(3*float64(i)/float64(s.size)))
		e.Value += value / float64(s.size)
		slopes[i] = y[0] * slope / float64(s.size)
	}
	s.space.Apply(e.Gradient, u)
	floats.AddScaledTo(e.Gradient, smooth(slopes), s.beta, e.Gradient)
	e.Value *= s.costUnit
	floats.Scale(s.costUnit/s.controlUnit, e.Gradient)
	if !(math.Abs(e.Value)+floats.Norm(e.Gradient, 1) < math.Inf(1)) {
		return e, errors.New("overflow")
	}
	if !s.partial {
		if err := s.space.Solve(e.Gradient, e.Gradient); err != nil {
			return e, err
		}
	}
	if s.alter != nil {
		s.alter(s, control, y, &e)
	}
	return e, nil
}

func (s *solver) test(t *testing.T, seed uint64) Result {
	t.Helper()
	s.solves = 0
	ys := [][]float64{{0.8}, {1.3}}
	test := New(s.describe(), s.solve, rand.New(rand.NewPCG(seed, 1)))
	u, err := test.Leave(t.Context(), make([]float64, s.size), ys[0])
	if err != nil {
		t.Fatalf("%v: %v", s, err)
	}
	result, err := test.Run(t.Context(), u, ys)
	if err != nil {
		t.Fatalf("%v: %v", s, err)
	}
	return result
}

// eachSolver varies the shape and size of the cost, its units and its bounds.
func eachSolver(visit func(s *solver, seed uint64)) {
	seed := uint64(0)
	for _, shape := range []string{"quadratic", "quartic", "exponential", "saturating", "kinked"} {
		for _, costUnit := range []float64{1e-20, 1, 1e15} {
			for _, controlUnit := range []float64{1e-12, 1e-4, 1, 1e9} {
				for _, bounds := range [][2]float64{{math.Inf(-1), math.Inf(1)}, {0, math.Inf(1)}, {-0.01, 0.02}} {
					seed++
					s := plain()
					s.shape, s.costUnit, s.controlUnit, s.lower, s.upper = shape, costUnit, controlUnit, bounds[0], bounds[1]
					s.size, s.partial = []int{40, 7, 200, 23}[seed%4], seed%7 < 3
					visit(s, seed)
				}
			}
		}
	}
}

func (s *solver) String() string {
	return fmt.Sprintf("%s cost of size %d in units %g and %g on [%g, %g]", s.shape, s.size, s.costUnit, s.controlUnit, s.lower, s.upper)
}

func TestGoodSolversPassInAnyUnits(t *testing.T) {
	most := 0
	eachSolver(func(s *solver, seed uint64) {
		for _, size := range []int{s.size, 1} {
			s.size, s.offset = size, []float64{0, 1e4}[seed%2]
			if result := s.test(t, seed); result.Verdict != Right {
				t.Errorf("%v: %+v", s, result)
			}
			most = max(most, s.solves)
		}
	})
	s := plain()
	s.test(t, 1)
	t.Logf("%d solves for a quadratic, and at most %d", s.solves, most)
	if s.solves > 20 || most > 70 {
		t.Error("too many solves")
	}
}

func TestNoiseRaisesNoAlarm(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	jitter := func(size float64) func(float64) float64 {
		return func(x float64) float64 { return x * (1 + size*rng.NormFloat64()) }
	}
	fewDigits := func(x float64) float64 {
		fraction, exponent := math.Frexp(x)
		return math.Ldexp(math.Round(fraction*(1<<17))/(1<<17), exponent)
	}
	for _, spoil := range []func(float64) float64{jitter(1e-9), jitter(1e-6), jitter(1e-3), fewDigits} {
		eachSolver(func(s *solver, seed uint64) {
			s.alter = func(_ *solver, _, _ []float64, e *spec.Evaluation) {
				e.Value = spoil(e.Value)
				for i, g := range e.Gradient {
					e.Gradient[i] = spoil(g)
				}
			}
			if result := s.test(t, seed); result.Verdict >= WrongSign {
				t.Errorf("%v: %+v", s, result)
			}
		})
	}
}

func times(factor float64) func(*solver, []float64, []float64, *spec.Evaluation) {
	return func(_ *solver, _, _ []float64, e *spec.Evaluation) { floats.Scale(factor, e.Gradient) }
}

func TestMistakesAreToldApart(t *testing.T) {
	type alter = func(s *solver, u, y []float64, e *spec.Evaluation)
	timesMass := func(factor float64) alter {
		return func(s *solver, _, _ []float64, e *spec.Evaluation) {
			s.space.Apply(e.Gradient, floats.ScaleTo(make([]float64, s.size), factor, e.Gradient))
		}
	}
	for name, c := range map[string]struct {
		alter             alter
		partial, hideMass bool
		want              Verdict
		factor            float64
	}{
		"sign":           {alter: times(-1), want: WrongSign, factor: -1},
		"double":         {alter: times(2), partial: true, want: WrongScale, factor: 0.5},
		"three percent":  {alter: times(1 / 1.03), want: WrongScale, factor: 1.03},
		"sign and scale": {alter: times(-1e-6), want: WrongScale, factor: -1e6},
		"scale, no mass": {alter: times(40), partial: true, hideMass: true, want: WrongScale, factor: 0.025},
		"mass not used":  {alter: timesMass(1), want: MassNotApplied, factor: 1},
		"mass and sign":  {alter: timesMass(-1), want: MassNotApplied, factor: -1},
		"mass and scale": {alter: timesMass(2), want: MassNotApplied, factor: 0.5},
		"mass not given": {hideMass: true, want: MassNotDeclared},
		"mass twice": {partial: true, want: MassAppliedTwice, factor: 1, alter: func(s *solver, _, _ []float64, e *spec.Evaluation) {
			_ = s.space.Solve(e.Gradient, e.Gradient)
		}},
		"factor y": {want: ScaleVariesWithY, alter: func(_ *solver, _, y []float64, e *spec.Evaluation) {
			floats.Scale(y[0], e.Gradient)
		}},
		"no value":      {want: ConstantCost, alter: func(_ *solver, _, _ []float64, e *spec.Evaluation) { e.Value = 0 }},
		"zero gradient": {alter: times(0), want: Wrong},
		"reordered":     {want: Wrong, alter: func(_ *solver, _, _ []float64, e *spec.Evaluation) { slices.Reverse(e.Gradient) }},
		"slightly off":  {alter: times(1.002), want: Inexact},
	} {
		t.Run(name, func(t *testing.T) {
			eachSolver(func(s *solver, seed uint64) {
				s.alter, s.partial, s.hideMass = c.alter, c.partial, c.hideMass
				result := s.test(t, seed)
				if result.Verdict != c.want || c.factor != 0 && math.Abs(result.Factor/c.factor-1) > 1e-3 {
					t.Errorf("%v: %+v", s, result)
				}
			})
		})
	}
}

// The term vanishes at the start, u = 0.
func TestAMissingPenaltyTermIsFound(t *testing.T) {
	for seed := range uint64(20) {
		s := plain()
		s.beta = []float64{1, 1e-2, 1e-3}[seed%3]
		s.alter = func(s *solver, u, _ []float64, e *spec.Evaluation) { floats.AddScaled(e.Gradient, -s.beta, u) }
		if result := s.test(t, seed); result.Verdict != Wrong {
			t.Errorf("seed %d: %+v", seed, result)
		}
	}
}

func TestASolverThatAlwaysFailsGivesItsError(t *testing.T) {
	broken := errors.New("no licence")
	test := New(plain().describe(), func(context.Context, []float64, []float64) (spec.Evaluation, error) {
		return spec.Evaluation{}, broken
	}, rand.New(rand.NewPCG(1, 1)))
	if _, err := test.Leave(t.Context(), make([]float64, 40), nil); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}
