package memory

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// Gate is the test that a fit must pass to be used.
type Gate string

const (
	// ConditionGate asks that the condition number of R be at most MaxCondition.
	ConditionGate Gate = "condition"
	// GramGate is the paper's ‖G - I‖ ≤ 1/2, for the Gram matrix G = VᵀWV / s.
	GramGate Gate = "gram"
)

// MaxCondition bounds how much a fit may magnify the staleness of its gradients.
const MaxCondition = 100

// gate keeps its verdict for as long as the rows that come and go cannot have changed it.
type gate struct {
	kind    Gate
	verdict verdict
}

// verdict is stored in checkpoints under these field names.
type verdict struct {
	Known, Open bool
	Condition   float64
	// Allowance is how much more change the verdict survives.
	Allowance float64
	// Fitted is the number of rows at the time.
	Fitted int
	// Top and Bottom are the extreme eigenvectors, to start the next estimate from.
	Top, Bottom []float64
}

// An estimate of the condition lasts for this many changes of rows.
const estimateLife = 32

func (g *gate) forget() { g.verdict.Known = false }

func (g *gate) notice(r row, determinantChange float64) {
	v := &g.verdict
	switch {
	case g.kind == GramGate:
		// By Weyl's inequality no eigenvalue of sG moves further than this.
		v.Allowance -= r.Weight * kernel.Dot(r.values, r.values)
	case determinantChange < 0.1 || !v.Open && determinantChange > 10:
		// No eigenvalue changes by a greater factor than the determinant.
		v.Known = false
	default:
		v.Allowance--
	}
}

// Usable reports whether the fit passes the gate.
func (m *Memory) Usable() bool {
	v := &m.gate.verdict
	if m.spoiled || m.fitted < m.basis.Len() {
		return false
	}
	if m.gate.kind == GramGate {
		// A change of s alone scales each eigenvalue, and near the border they are at most 3/2.
		if !v.Known || v.Allowance <= 1.5*math.Abs(float64(m.fitted-v.Fitted)) {
			m.judgeGram()
		}
	} else if !v.Known || v.Allowance <= 0 {
		m.judgeCondition()
	}
	return v.Open
}

// Condition returns the condition number of R when the gate last looked, or NaN.
func (m *Memory) Condition() float64 {
	if c := m.gate.verdict.Condition; c > 0 && !math.IsInf(c, 0) {
		return c
	}
	return math.NaN()
}

func (m *Memory) judgeGram() {
	columns, s := m.basis.Len(), float64(m.fitted)
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(columns, columns, m.factor.dense()), mat.SVDNone) {
		m.gate.verdict = verdict{}
		return
	}
	values := svd.Values(nil)
	top, bottom := values[0], values[columns-1]
	margin := min(1.5*s-top*top, bottom*bottom-0.5*s)
	m.gate.verdict = verdict{Known: true, Open: margin >= 0, Condition: top / bottom, Allowance: math.Abs(margin), Fitted: m.fitted}
}

func (m *Memory) judgeCondition() {
	v := &m.gate.verdict
	steps := 2
	if columns := m.basis.Len(); len(v.Top) != columns {
		v.Top, v.Bottom, steps = make([]float64, columns), make([]float64, columns), 10
	}
	v.Condition = math.Sqrt(largestEigenvalue(m.factor.multiply, v.Top, steps) * largestEigenvalue(m.factor.solve, v.Bottom, steps))
	v.Known, v.Open, v.Allowance = true, v.Condition <= MaxCondition, estimateLife
	if !spec.Finite(v.Condition) {
		v.Top, v.Bottom = nil, nil
	}
}

// largestEigenvalue is the power method from x, which it improves.
func largestEigenvalue(apply func([]float64), x []float64, steps int) (value float64) {
	// A little of every direction lets a new eigenvector take over.
	for i := range x {
		x[i] += 0.1 * math.Cos(float64(i*i)) / math.Sqrt(float64(len(x)))
	}
	for range steps {
		apply(x)
		value = math.Sqrt(kernel.Dot(x, x))
		floats.Scale(1/value, x)
	}
	return value
}
