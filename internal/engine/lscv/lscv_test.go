package lscv

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

var (
	uniform = spec.Parameter{Distribution: spec.Uniform, Min: -1, Max: 1}
	normal  = spec.Parameter{Distribution: spec.Normal, StdDev: 1}
)

func newOptimizer(t *testing.T, p spec.Parameter, options method.Options) optimizer {
	t.Helper()
	d := spec.Description{Size: 1, Parameters: []spec.Parameter{p}}
	m, err := NewVariable(method.Setup{Description: d, Space: hilbert.New(d), Initial: []float64{5}, Options: &options})
	if err != nil {
		t.Fatal(err)
	}
	return m.(optimizer)
}

func gradient(u, y float64) float64 { return u - math.Sin(y) }

// round answers one Ask and returns its number of samples.
func round(t *testing.T, o optimizer) (count int) {
	t.Helper()
	var answers [][]spec.Evaluation
	for _, request := range o.Ask(method.Limits{Remaining: math.MaxInt}) {
		var evaluations []spec.Evaluation
		for _, y := range request.Ys {
			evaluations = append(evaluations, spec.Evaluation{Gradient: []float64{gradient(request.U[0], y[0])}})
		}
		answers, count = append(answers, evaluations), count+len(evaluations)
	}
	if err := o.Tell(answers); err != nil {
		t.Fatal(err)
	}
	return count
}

func TestResamplingLeavesTheNewOptimalMeasure(t *testing.T) {
	const entries, before, after = 2000, 2, 6
	for _, p := range []spec.Parameter{uniform, normal} {
		o := newOptimizer(t, p, method.Options{Levels: []int{before - 1, after - 1}, Sampling: frame.Optimal, MemorySize: "2000", Step: "1e-3", Batch: 20})
		for len(o.fit.Redraws) == 0 {
			round(t, o)
		}
		var controls, points []float64
		for i := range entries {
			controls = append(controls, o.fit.memory.Entry(i).Control[0])
		}
		// All the redraws are in one round, for the replicas to share.
		redrawn, share := float64(round(t, o)), 1-float64(before)/after
		if math.Abs(redrawn-share*entries) > 3.5*math.Sqrt(entries*share*(1-share)) || o.State().SpaceSize != after || o.State().Resampled != int(redrawn) {
			t.Fatalf("%v entries were redrawn, giving %+v", redrawn, o.State())
		}
		law, values := o.fit.laws[0], make([]float64, after)
		prior := distuv.UnitNormal.Prob
		if law.Bounded() {
			prior = distuv.Uniform{Min: -1, Max: 1}.Prob
		}
		density := func(size int) func(float64) float64 {
			return func(x float64) (sum float64) {
				law.Values(values, x)
				for _, v := range values[:size] {
					sum += v * v * prior(x) / float64(size)
				}
				return sum
			}
		}
		for i, u := range controls {
			e := o.fit.memory.Entry(i)
			x := e.Point[0]
			points = append(points, x)
			if math.Abs(e.Gradient[0]-gradient(u, x)) > 1e-14 || math.Abs(e.Weight*density(after)(x)/prior(x)-1) > 1e-12 {
				t.Fatalf("entry %d is %+v; want it evaluated at its old control %v, with its new weight", i, e, u)
			}
		}
		slices.Sort(points)
		kolmogorov := func(size int) (gap float64) {
			from, mass := -1.0, 0.0
			if !law.Bounded() {
				from, mass = points[0], quad.Fixed(density(size), -12, points[0], 50, nil, 0)
			}
			for i, x := range points {
				mass, from = mass+quad.Fixed(density(size), from, x, 6, nil, 0), x
				gap = max(gap, math.Abs(mass-(float64(i)+0.5)/entries))
			}
			return gap * math.Sqrt(entries)
		}
		if !(kolmogorov(after) < 1.9 && kolmogorov(before) > 2.5) {
			t.Errorf("%s: statistic %.2f for the new measure and %.2f for the old", p.Distribution, kolmogorov(after), kolmogorov(before))
		}
	}
}

func TestTheExtendedMemoryIsReadyWhenTheSpaceGrows(t *testing.T) {
	for _, fill := range []string{frame.FillAtInitial, frame.FillBySGD} {
		for _, batch := range []int{1, 7} {
			o := newOptimizer(t, uniform, method.Options{Levels: []int{1, 3, 11}, MemorySize: "10*m", Step: "0.1", Fill: fill, Batch: batch})
			extended := 0
			for samples := 0; samples < 1000; {
				samples += round(t, o)
				m := o.fit.memory
				extended = max(extended, m.Len()-m.Fitted())
				if m.Fitted() != min(samples, 10*m.Basis().Len()) {
					t.Fatalf("fill %s: after %d samples, %d are fitted with %d polynomials", fill, samples, m.Fitted(), m.Basis().Len())
				}
			}
			if state := o.State(); state.SpaceSize != 12 || o.fit.memory.Len() != 120 || extended < 80-batch || state.Resampled > 0 {
				t.Errorf("fill %s: at most %d entries waited, ending with %+v", fill, extended, state)
			}
		}
	}
}

func TestTheTheoremsSchedules(t *testing.T) {
	// By hand from the theorem, at k + 1 = 1000: ⌈2.005·100⌉ = 201 and ⌊√(0.3069·201/0.1)/2⌋ = 12;
	// 500 and ⌊0.3069/4 · 500/log 500⌋ = 6.
	for text, want := range map[string]struct {
		memory, space int
		step          float64
	}{
		"exponential:eta=0.1,s=2.005,tau=3": {201, 12, 0.03},
		"algebraic:eta=0.5,s=0.5,tau=3":     {500, 6, 0.003},
	} {
		o := newOptimizer(t, uniform, method.Options{Schedule: text, Sampling: frame.Optimal})
		for o.State().Iterations < 999 || len(o.fit.Redraws) > 0 {
			round(t, o)
		}
		step := o.fit.plan.step(frame.Situation{Iteration: 999, Batch: 1, Stable: 1})
		if state := o.State(); state.MemorySize != want.memory || state.SpaceSize != want.space || math.Abs(step-want.step) > 1e-15 {
			t.Errorf("%s: s = %d, m = %d and the step %v, want %+v", text, state.MemorySize, state.SpaceSize, step, want)
		}
	}
}

func TestTheTheoremsMemoryMeetsTheSamplingInequality(t *testing.T) {
	s := theoremMemory(21)
	if got := (1 - math.Ln2) / 4 * s / math.Log(s); math.Abs(got-21) > 1e-9 {
		t.Errorf("s = %v allows K = %v", s, got)
	}
}
