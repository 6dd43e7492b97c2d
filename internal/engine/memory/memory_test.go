package memory

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

var (
	laws, _    = poly.NewLaws(slices.Repeat([]spec.Parameter{{Distribution: spec.Uniform, Max: 1}}, 2))
	indices, _ = poly.Shape{}.Set(2, 9, 100)
)

func basisOf(size int) *poly.Basis { return poly.NewBasis(laws, indices[:size]) }

func randomEntry(rng *rand.Rand) Entry {
	point := []float64{poly.SampleArcsine(rng), poly.SampleArcsine(rng)}
	return Entry{
		Point: point, Weight: laws[0].ArcsineWeight(point[0]) * laws[1].ArcsineWeight(point[1]),
		Cost: rng.Float64(), Gradient: []float64{rng.Float64(), math.Exp(point[0] * point[1])},
	}
}

// weighted returns √W V and √W (gradient, cost) for the fitted entries.
func weighted(m *Memory) (design, data *mat.Dense) {
	design, data = mat.NewDense(m.Fitted(), m.Basis().Len(), nil), mat.NewDense(m.Fitted(), 3, nil)
	for i := range m.Fitted() {
		e := m.Entry(m.Len() - m.Fitted() + i)
		m.Basis().Evaluate(design.RawRowView(i), e.Point)
		data.SetRow(i, []float64{e.Gradient[0], e.Gradient[1], e.Cost})
		floats.Scale(math.Sqrt(e.Weight), design.RawRowView(i))
		floats.Scale(math.Sqrt(e.Weight), data.RawRowView(i))
	}
	return design, data
}

// gapToFreshQR returns the largest difference from LAPACK in R, relative to its
// first entry, or in the fit's coefficients.
func gapToFreshQR(m *Memory) float64 {
	design, data := weighted(m)
	var qr mat.QR
	var r, coefficients mat.Dense
	qr.Factorize(design)
	qr.RTo(&r)
	if qr.SolveTo(&coefficients, false, data) != nil {
		return math.Inf(1)
	}
	columns, ours, gap := m.Basis().Len(), m.factor.dense(), 0.0
	for i := range columns {
		for j := range columns {
			gap = max(gap, math.Abs(ours[i*columns+j]-r.At(i, j)*math.Copysign(1, r.At(i, i)))/ours[0])
		}
		unit, got := make([]float64, columns), make([]float64, 3)
		unit[i] = 1
		got[2] = m.Apply(got[:2], unit)
		gap = max(gap, floats.Distance(got, coefficients.RawRowView(i), math.Inf(1)))
	}
	return gap
}

func TestFactorAgreesWithFreshQRAfterManyUpdates(t *testing.T) {
	const size = 101
	m, rng := New(basisOf(len(indices)), ConditionGate), draw.Source(1, 0, 0)
	for i := 1; i <= 100_000; i++ {
		m.Push(randomEntry(rng), size, size)
		if i%5000 != 0 {
			continue
		}
		if gap := gapToFreshQR(m); !(gap < 1e-11) {
			t.Fatalf("off by %v after %d rows in and out", gap, i)
		}
	}
}

func TestAnySequenceOfChangesAgreesWithFreshQR(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng := draw.Source(rapid.Uint64().Draw(t, "seed"), 0, 0)
		m, fit := New(basisOf(1), ConditionGate), 150
		for range fit {
			m.Push(randomEntry(rng), fit, fit)
		}
		larger := func(t *rapid.T) *poly.Basis {
			return basisOf(min(m.Basis().Len()+rapid.IntRange(0, 9).Draw(t, "columns"), len(indices)))
		}
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				keep := fit + rapid.IntRange(0, 20).Draw(t, "extended")
				for range rapid.IntRange(1, 120).Draw(t, "rows") {
					m.Push(randomEntry(rng), fit, keep)
				}
			},
			"fit all": func(*rapid.T) { m.FitAll(); fit = m.Fitted() },
			"replace": func(*rapid.T) { m.Replace(rng.IntN(m.Len()), randomEntry(rng)) },
			"columns": func(t *rapid.T) { m.AddColumns(larger(t)) },
			"reweigh": func(t *rapid.T) { m.Rebuild(larger(t), poly.OptimalWeight) },
			"": func(t *rapid.T) {
				if gap := gapToFreshQR(m); !(gap < 1e-10) || m.Fitted() != fit {
					t.Fatalf("off by %v with %d rows of %d", gap, m.Fitted(), fit)
				}
			},
		})
	})
}

func TestGramGateIsTheLiteralTest(t *testing.T) {
	m, rng := New(basisOf(5), GramGate), draw.Source(2, 0, 0)
	verdicts := map[bool]int{}
	for i := range 4000 {
		size := 40 + i/20
		if m.Push(randomEntry(rng), size, size); m.Fitted() < 5 {
			continue
		}
		design, _ := weighted(m)
		var gram mat.SymDense
		var eigen mat.EigenSym
		gram.SymOuterK(1/float64(m.Fitted()), design.T())
		eigen.Factorize(&gram, false)
		want := eigen.Values(nil)[0] >= 0.5 && eigen.Values(nil)[4] <= 1.5
		verdicts[want]++
		if m.Usable() != want {
			t.Fatalf("row %d: eigenvalues %v, but usable is %v", i, eigen.Values(nil), !want)
		}
	}
	if verdicts[true] < 100 || verdicts[false] < 100 {
		t.Errorf("too few of one verdict: %v", verdicts)
	}
}

func TestConditionGateClosesOnASingularDesignAndReopens(t *testing.T) {
	const size = 60
	m, rng := New(basisOf(10), ConditionGate), draw.Source(3, 0, 0)
	for phase, singular := range []bool{false, true, false} {
		for range 3 * size {
			e := randomEntry(rng)
			if singular {
				e.Point[1] = e.Point[0]
			}
			m.Push(e, size, size)
			m.Usable()
		}
		if m.Usable() == singular {
			t.Fatalf("phase %d: usable is %v at the condition %v", phase, singular, m.Condition())
		}
	}
	design, _ := weighted(m)
	if ratio := m.Condition() / mat.Cond(design, 2); !(ratio > 0.6 && ratio < 1.5) || !(gapToFreshQR(m) < 1e-12) {
		t.Errorf("the estimate is %v of the condition, and the fit is off by %v", ratio, gapToFreshQR(m))
	}
}

func TestSquaredNorms(t *testing.T) {
	for n, tolerance := range map[int]float64{10: 1e-12, 5000: 0.15} {
		mass := &spec.Matrix{RowStart: []int32{0}}
		for i := range int32(n) {
			mass.RowStart, mass.Columns = append(mass.RowStart, i+1), append(mass.Columns, i)
			mass.Values = append(mass.Values, float64(1+i%2)/1.5/float64(n))
		}
		m, rng, values := New(basisOf(3), ConditionGate), draw.Source(4, 0, 0), make([]float64, 3)
		for range 20 {
			e := randomEntry(rng)
			m.Basis().Evaluate(values, e.Point)
			e.Gradient = slices.Repeat([]float64{floats.Dot(values, []float64{1, 2, -3})}, n)
			m.Push(e, 20, 20)
		}
		got := m.SquaredNorms(hilbert.New(spec.Description{Size: n, Mass: mass}))
		if !floats.EqualApprox(got, []float64{1, 4, 9}, tolerance) {
			t.Errorf("size %d: got %v", n, got)
		}
	}
}

// TestMain seeds the property tests. A flag on the command line still wins.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}
