package methodtest

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

func (p *problem) iterate(t *testing.T, m method.Method, until int) {
	t.Helper()
	for m.State().Iterations < until {
		var answers [][]spec.Evaluation
		for _, request := range m.Ask(method.Limits{Remaining: math.MaxInt}) {
			evaluations, err := p.Evaluate(t.Context(), request.U, request.Ys)
			if err != nil {
				t.Fatal(err)
			}
			answers = append(answers, evaluations)
		}
		if err := m.Tell(answers); err != nil {
			t.Fatal(err)
		}
	}
}

// The surrogate is stale after a few steps, so any slip in its mean or in the
// weights would show. Many seeds then take the next step from the same state.
func TestTheDirectionIsUnbiased(t *testing.T) {
	const step, warmUp, seeds = 0.05, 3, 300
	even, skewed := plain(), quadratic(spec.Parameter{Distribution: spec.Beta, Alpha: 2, Beta: 6, Min: 1, Max: 3}, 1.5, 0, 0)
	normal := quadratic(spec.Parameter{Distribution: spec.Normal, Mean: 1.5, StdDev: 1}, 1.5, 1, 0)
	for text, p := range map[string]*problem{
		`'method':'lscv-fixed','level':3,'sampling':'prior'`:           even,
		`'method':'lscv-fixed','level':3,'sampling':'arcsine'`:         skewed,
		`'method':'lscv-fixed','level':3,'sampling':'optimal'`:         normal,
		`'method':'sgd','sampling':'arcsine'`:                          even,
		`'method':'saga','quadrature':'gauss:6'`:                       skewed,
		`'method':'saga','quadrature':'sparse:2','sampling':'optimal'`: even,
	} {
		p.description.Mass = nil
		build := func(seed uint64) method.Method {
			s := settings(t, `'step':'0.05','batch':20,`+text)
			s.Seed = seed
			m, err := constructors[s.Method](method.Setup{
				Description: p.description, Space: hilbert.New(p.description), Initial: make([]float64, size), Options: &s.Options,
			})
			if err != nil {
				t.Fatal(err)
			}
			return m
		}
		first := build(0)
		p.iterate(t, first, warmUp)
		var saved bytes.Buffer
		if err := snapshot.Save(&saved, first.Snapshot); err != nil {
			t.Fatal(err)
		}
		u, directions := slices.Clone(first.State().Control), make([]float64, seeds)
		for seed := range directions {
			m := build(uint64(seed + 1))
			if err := snapshot.Load(bytes.NewReader(saved.Bytes()), m.Snapshot); err != nil {
				t.Fatal(err)
			}
			p.iterate(t, m, warmUp+1)
			directions[seed] = (u[0] - m.State().Control[0]) / step
		}
		mean, spread := stat.MeanStdDev(directions, nil)
		want, standardError := math.Sinh(1)*(u[0]-p.minimizer[0]), spread/math.Sqrt(seeds)
		if math.Abs(mean-want) > 3.5*standardError || !(standardError < 0.06*math.Abs(want)) {
			t.Errorf("%s: the mean direction is %.4f ± %.4f, want %.4f", text, mean, standardError, want)
		}
	}
}
