package reduced

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// solver answers with a function, and keeps the rounds.
type solver struct {
	method.Solver
	limits method.Limits
	answer func(level int, u []float64, y float64) spec.Outcome
	rounds [][]method.Request
}

func (s *solver) Limits() method.Limits { return s.limits }

func (s *solver) Solve(requests []method.Request, _ func()) [][]spec.Outcome {
	s.rounds = append(s.rounds, requests)
	answers := make([][]spec.Outcome, len(requests))
	for i, r := range requests {
		for _, y := range r.Ys {
			answers[i] = append(answers[i], s.answer(r.Level, r.U, y[0]))
		}
	}
	return answers
}

func solved(cost float64, gradient []float64) spec.Outcome {
	return spec.Outcome{Evaluation: spec.Evaluation{Value: cost, Gradient: gradient}}
}

// newProblem has y = 3 + t for a standardized t, and the cost y |u|² / 2.
func newProblem(t *testing.T, d spec.Description) (*Problem, *solver) {
	d.Parameters = []spec.Parameter{{Distribution: spec.Uniform, Min: 2, Max: 4}}
	p, err := New(method.Setup{Description: d, Space: hilbert.New(d), Options: &method.Options{}})
	if err != nil {
		t.Fatal(err)
	}
	s := &solver{limits: method.Limits{Remaining: 100}, answer: func(_ int, u []float64, y float64) spec.Outcome {
		return solved(y*floats.Dot(u, u)/2, span.Scaled(y, u))
	}}
	p.Use(s)
	return p, s
}

func sparse(a *mat.Dense) *spec.Matrix {
	m := &spec.Matrix{RowStart: []int32{0}}
	for i := range a.RawMatrix().Rows {
		for j, x := range a.RawRowView(i) {
			if x != 0 {
				m.Columns, m.Values = append(m.Columns, int32(j)), append(m.Values, x)
			}
		}
		m.RowStart = append(m.RowStart, int32(len(m.Values)))
	}
	return m
}

// meshes are linear elements on the unit interval. The third level shares the second's control.
type meshes struct {
	spec.Description
	mass *mat.Dense
	// hats has each level's basis functions as columns, on the finest.
	hats []*mat.Dense
}

var sizes = []int{9, 5, 5, 3}

func interpolation(fine, coarse int) *mat.Dense {
	a := mat.NewDense(fine, coarse, nil)
	a.Apply(func(i, j int, _ float64) float64 {
		return max(1-math.Abs(float64(i*(coarse-1))/float64(fine-1)-float64(j)), 0)
	}, a)
	return a
}

func massMatrix(size int) *mat.Dense {
	m, h := mat.NewDense(size, size, nil), 1/float64(size-1)
	for i := range size - 1 {
		cell := m.Slice(i, i+2, i, i+2).(*mat.Dense)
		cell.Add(cell, mat.NewDense(2, 2, []float64{h / 3, h / 6, h / 6, h / 3}))
	}
	return m
}

func newMeshes() meshes {
	m := meshes{mass: massMatrix(9), Description: spec.Description{Size: 9, Mass: sparse(massMatrix(9)), Levels: []spec.Level{
		{Cost: 1.0 / 4, Size: 5, Mass: sparse(massMatrix(5)), Prolongation: sparse(interpolation(9, 5))},
		{Cost: 1.0 / 16},
		{Cost: 1.0 / 64, Size: 3, Mass: sparse(massMatrix(3)), Prolongation: sparse(interpolation(5, 3))},
	}}}
	for _, size := range sizes {
		m.hats = append(m.hats, interpolation(9, size))
	}
	return m
}

func times(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

func (m meshes) dot(a, b []float64) float64 { return floats.Dot(a, times(m.mass, b)) }

// project solves PᵀMP z = PᵀMx for an x on the finest level.
func (m meshes) project(t *testing.T, level int, x []float64) []float64 {
	var inverse mat.Dense
	if err := inverse.Inverse(massMatrix(sizes[level])); err != nil {
		t.Fatal(err)
	}
	return times(&inverse, times(m.hats[level].T(), times(m.mass, x)))
}

func normal(rng *rand.Rand, size int) []float64 {
	x := make([]float64, size)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func near(a, b []float64) bool { return span.Norm(span.Sum(a, -1, b)) <= 1e-8*(1+span.Norm(b)) }

func TestTheLayersAreOneOrthonormalBasis(t *testing.T) {
	m := newMeshes()
	for seed := range uint64(10) {
		p, _ := newProblem(t, m.Description)
		rng := draw.Source(seed, 0, 0)
		// Layers grow in turn, and the checks come last, so that old coordinates must stay valid.
		var fine, coordinates [][]float64
		for range 7 {
			level := rng.IntN(len(sizes))
			x := normal(rng, sizes[level])
			fine, coordinates = append(fine, times(m.hats[level], x)), append(coordinates, p.Basis.Exact(level, x))
		}
		for i, x := range fine {
			for j, other := range fine {
				if got, want := span.Dot(coordinates[i], coordinates[j]), m.dot(x, other); !(math.Abs(got-want) < 1e-8) {
					t.Errorf("seed %d: the product of %d and %d is %v, not %v", seed, i, j, got, want)
				}
			}
			for level, hats := range m.hats {
				projected, detail := m.project(t, level, x), p.Basis.Detail(level, coordinates[i])
				if got := p.Basis.Expand(level, coordinates[i])[0]; !near(got, projected) {
					t.Errorf("seed %d: vector %d on level %d is %v, not %v", seed, i, level, got, projected)
				}
				if got, want := p.Basis.Expand(0, detail)[0], span.Sum(x, -1, times(hats, projected)); !near(got, want) {
					t.Errorf("seed %d: the detail of vector %d beyond level %d is %v, not %v", seed, i, level, got, want)
				}
				if got, want := p.Basis.Project(level, times(hats.T(), times(m.mass, x))), span.Sum(coordinates[i], -1, detail); !near(got, want) {
					t.Errorf("seed %d: the dual of vector %d on level %d gives %v, not %v", seed, i, level, got, want)
				}
			}
		}
	}
}

func TestCoarseVectorsAddNothingToFinerLayers(t *testing.T) {
	m, rng := newMeshes(), draw.Source(0, 0, 0)
	p, _ := newProblem(t, m.Description)
	for range 6 {
		p.Basis.Exact(0, times(m.hats[3], normal(rng, sizes[3])))
	}
	if p.Basis.Rank() != sizes[3] {
		t.Errorf("the rank is %d", p.Basis.Rank())
	}
}

// The rest of this cost sees only what the coarsest level holds, so each lifted level is the problem as stated.
func TestALiftedLevelHasThePenaltyOfTheWholeControl(t *testing.T) {
	const beta = 0.7
	m, load := newMeshes(), []float64{1, -2, 4}
	m.Annotations.Penalty = &spec.Penalty{Beta: beta}
	p, s := newProblem(t, m.Description)
	s.answer = func(level int, u []float64, y float64) spec.Outcome {
		own, dual := times(interpolation(len(u), 3), load), times(massMatrix(sizes[level]), u)
		return solved(y*floats.Dot(own, dual)+beta*floats.Dot(u, dual)/2, span.Sum(span.Scaled(y, own), beta, u))
	}
	p.Join(0, p.From(make([]float64, 9)))
	u := normal(draw.Source(0, 0, 0), 9)
	want := s.answer(0, u, 3.5)
	for level := range sizes {
		round := p.NewRound()
		a := round.Add(level, p.From(u), []float64{0.5})
		if !round.Solve() {
			t.Fatal("the round was refused")
		}
		gradient := p.Basis.Expand(0, span.Sum(p.Basis.Exact(level, a.Outcomes[0].Gradient), 1, a.Offset))[0]
		if !(math.Abs(a.Outcomes[0].Value-want.Value) < 1e-8) || !near(gradient, want.Gradient) {
			t.Errorf("level %d gives %v and %v, not %v", level, a.Outcomes[0].Value, gradient, want.Evaluation)
		}
	}
}

func TestARoundCountsItsWorkAndKeepsToTheBudget(t *testing.T) {
	// The first level saves too little to be used, so the base is the oracle's second.
	p, s := newProblem(t, spec.Description{Size: 2, Levels: []spec.Level{{Cost: 0.9}, {Cost: 1.0 / 16}}})
	s.limits.Remaining = 3
	u, learned := p.From([]float64{1, 1}), 0.0
	solve := func(fine, coarse int) bool {
		round := p.NewRound()
		round.Add(0, u, slices.Repeat([][]float64{{0}}, fine)...)
		a := round.Add(p.Base, u, slices.Repeat([][]float64{{0.5}}, coarse)...)
		round.Then(func() { learned += a.Outcomes[0].Value })
		return round.Solve()
	}
	if solve(0, 0) || solve(2, 17) || s.rounds != nil || p.Spent != 0 || p.Work != 0 || learned != 0 {
		t.Fatalf("an empty round or one over the budget left %d rounds, %d solves and the work %v", len(s.rounds), p.Spent, p.Work)
	}
	if !solve(2, 16) || !solve(1, 4) {
		t.Fatal("a round within the budget was refused")
	}
	if len(s.rounds) != 2 || p.Spent != 23 || p.Work != 4.25 || !(math.Abs(learned-7) < 1e-12) {
		t.Errorf("%d rounds had %d solves and the work %v, and gave the costs %v", len(s.rounds), p.Spent, p.Work, learned)
	}
	if level := s.rounds[0][1].Level; level != 2 || p.Left(0) != 3 || p.Left(p.Base) != 48 {
		t.Errorf("the base is level %d, and the budget leaves %d and %d solves", level, p.Left(0), p.Left(p.Base))
	}
}

func TestIdleSlotsAreFilledAndCountedUnlessTheBudgetIsShort(t *testing.T) {
	for remaining, want := range map[int]int{1000: 8, 5: 1} {
		p, s := newProblem(t, spec.Description{Size: 1})
		s.limits = method.Limits{Remaining: remaining, Capacity: 8}
		u, round := p.From([]float64{1}), p.NewRound()
		p.Spare = func(r *Round, slots int) { r.Add(0, u, slices.Repeat([][]float64{{0}}, slots)...) }
		if round.Add(0, u, []float64{0}); !round.Solve() || p.Spent != want {
			t.Errorf("with %d solves left the round had %d, not %d", remaining, p.Spent, want)
		}
	}
}

func TestAMeanLeavesOutAFailure(t *testing.T) {
	p, s := newProblem(t, spec.Description{Size: 2})
	s.answer = func(_ int, u []float64, y float64) spec.Outcome {
		if y > 3.5 {
			return spec.Outcome{Evaluation: spec.Evaluation{Value: math.NaN()}, Failure: errors.New("diverged")}
		}
		return solved(-y, span.Scaled(y, u))
	}
	round := p.NewRound()
	a := round.Add(0, p.From([]float64{3, 4}), []float64{-1}, []float64{1}, []float64{0})
	if !round.Solve() || !a.Failed() || p.Failure != "diverged" {
		t.Fatalf("the outcomes are %v, and the failure is %q", a.Outcomes, p.Failure)
	}
	m := a.Mean([]float64{0.25, 0, 0.75})
	if want := span.Scaled(2.75, []float64{3, 4, -1, 1, 5}); !near(append(m.Gradient, m.Cost, m.CostSize, m.GradientSize), want) {
		t.Errorf("the mean is %+v, want %v", m, want)
	}
}

func TestScalesChangeNoDigitAndFollowTheChainRule(t *testing.T) {
	u := []float64{1234.5, -0.0007}
	p, s := newProblem(t, spec.Description{Size: 2, Scales: []float64{1000, 0.001}, Lower: []float64{0, -1}, Upper: []float64{2048, 1}})
	c, round := p.From(u), p.NewRound()
	if !slices.Equal(c.Entries, []float64{u[0] / 1024, u[1] * 1024}) || !slices.Equal(p.Stated(c.Entries), u) {
		t.Errorf("the control is %v, and comes back as %v", c.Entries, p.Stated(c.Entries))
	}
	if got := p.Stated(p.From([]float64{5000, -3}).Entries); !slices.Equal(got, []float64{2048, -1}) {
		t.Errorf("a control beyond the bounds becomes %v", got)
	}
	a := round.Add(0, c, []float64{0})
	if !round.Solve() || !slices.Equal(s.rounds[0][0].U, u) {
		t.Fatalf("the solver was given %v", s.rounds)
	}
	if got := a.Outcomes[0].Gradient; !slices.Equal(got, []float64{3 * u[0] * 1024, 3 * u[1] / 1024}) {
		t.Errorf("the scaled gradient is %v", got)
	}
	gradient := p.Basis.Exact(0, a.Outcomes[0].Gradient)
	if got := p.StatedGradients(gradient)[0]; !floats.EqualApprox(got, span.Scaled(3, u), 1e-12) || !(math.Abs(p.StatedNorm(gradient)/span.Norm(u)-3) < 1e-12) {
		t.Errorf("the stated gradient is %v, of the length %v", got, p.StatedNorm(gradient))
	}
}

func TestASmallEntrysErrorCountsOnlyIfItHasAScale(t *testing.T) {
	u, e := []float64{1024, 1.0 / 1024}, []float64{0, 0.01 / 1024}
	for want, scales := range map[float64][]float64{span.Norm(e) / span.Norm(u): nil, 0.01 / math.Sqrt2: u} {
		p, _ := newProblem(t, spec.Description{Size: 2, Scales: scales})
		shape := p.Basis.Exact(0, p.Scaled(e))
		if got := p.RelativeError(span.Norm(shape), p.Scaled(u), [][]float64{span.Scaled(7, shape)}); !(math.Abs(got/want-1) < 1e-9) {
			t.Errorf("with the scales %v the error is %v, not %v", scales, got, want)
		}
	}
}

func TestReflectTurnsBackAtTheBounds(t *testing.T) {
	space := hilbert.New(spec.Description{Size: 4, Lower: []float64{0, 0, 0, 0}, Upper: []float64{4, 4, 4, 4}})
	if got := Reflect(space, []float64{1, 3, 0, 2}, []float64{2, 2, -1, 9}); !slices.Equal(got, []float64{3, 1, 1, 0}) {
		t.Errorf("the move ends at %v", got)
	}
}
