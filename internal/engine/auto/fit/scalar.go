package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

const (
	// scalarTerms keep a fit of 2,000 values within a second or two.
	scalarTerms = 400
	// The search ends after scalarPatience fits in a row that lower the score by less
	// than scalarGain, which is 1% of a standard error. One may stall while its priors settle.
	scalarPatience, scalarGain = 2, 0.02
	// scalarCharge is about what leaving one out charges for fitting a coefficient. It is
	// charged once more, since the terms too were chosen on the same values.
	scalarCharge = 2.0
	// scalarPairs are those of 90 coordinates. Trying them costs about as much as a full fit.
	scalarPairs = 4000
)

// Scalar is the fit of one function of y, on the whole law.
type Scalar struct {
	// LeftOut is each value less its fit by the same terms without that value. The terms
	// were chosen on all values, so the residuals of new ones are larger.
	LeftOut      []float64
	basis        *basis
	coefficients []float64
}

// NewScalar fits finite values at one or more standardized points of positive weight. The values
// take the place of a gradient with one coordinate, in a memory with one stage.
//
// No more draws will come, so it fits the same ones until that gains nothing, and keeps the
// terms with the least score log Σ w r² + scalarCharge × Σ h / n, for the n draws' weights w,
// leave-one-out residuals r (Blatman and Sudret, 2011) and leverages h.
func NewScalar(joint *poly.Joint, points [][]float64, weights, values []float64) *Scalar {
	// In [0, 1], neither the values' unit nor a large constant costs digits.
	low := slices.Min(values)
	unit := max(slices.Max(values)-low, smallestVariance)
	draws, scaled := make([]Draw, len(values)), make([]float64, len(values))
	for i, value := range values {
		draws[i], scaled[i] = Draw{Point: points[i], Weight: weights[i]}, (value-low)/unit
	}
	m := NewMemory(NewDomain(joint), scalarTerms)
	m.Append(Sample{draws, scaled, slices.Collect(slices.Chunk(scaled, 1))})
	in := Inputs{Hessian: func(x []float64) []float64 { return x }, Sketch: span.Sketch{{1}}, Rank: 1}
	var best *Scalar
	for least, idle := math.Inf(1), 0; idle < scalarPatience; {
		m.Fit(in)
		p := m.carry(in).solve(m.factorize(nil), 0)
		s, score := p.scalar()
		if idle++; score < least-scalarGain {
			idle = 0
		}
		if best == nil || score < least {
			best, least = s, score
		}
		m.addPairs(p)
	}
	floats.Scale(unit, best.LeftOut)
	floats.Scale(unit, best.coefficients)
	best.coefficients[0] += low
	return best
}

// addPairs adds products of two coordinates that matter although neither does alone, as in a
// quadratic form about its minimum. Fit tries them all only if there are few coordinates. Of K
// products φ, it takes those with (φ·r)² / (φ·φ) above 2 log K times the mean of r², for the
// residuals r, which chance seldom gives (Foster and George, 1994).
func (m *Memory) addPairs(p *pass) {
	known := map[string]bool{}
	for _, t := range m.terms {
		known[t.Index.Key()] = true
	}
	var pairs []term
	for j := 0; j < m.domain.Len() && len(pairs) < scalarPairs; j++ {
		for other := range j {
			if index := (poly.Index{}).Raised(other).Raised(j); !known[index.Key()] {
				pairs = append(pairs, term{Index: index})
			}
		}
	}
	if len(pairs) < 2 {
		return
	}
	noise := 0.0
	for i := range p.draws {
		noise += p.energy(p.residuals, i) / float64(len(p.draws))
	}
	products, squares := m.workspace.Correlate(p.rows.design(pairs), p.residuals, p.width)
	admits := m.domain.rowLimit(m.terms)
	for k, t := range pairs {
		t.Variance = p.energy(products, k) / square(squares[k])
		if t.Variance*squares[k] > 2*math.Log(float64(len(pairs)))*noise && len(m.terms) < m.maxTerms && admits(t.Index) {
			m.terms = append(m.terms, t)
		}
	}
}

// scalar returns the fit of a pass whose gradient has one coordinate, and its score.
func (p *pass) scalar() (s *Scalar, score float64) {
	// Later fits change the tilts.
	domain := *p.domain
	domain.axes = slices.Clone(domain.axes)
	s = &Scalar{basis: domain.basis(indicesOf(p.terms))}
	for k := range p.terms {
		s.coefficients = append(s.coefficients, p.coefficients[k*p.width])
	}
	missed := 0.0
	for i, d := range p.draws {
		r := p.residuals[i*p.width] * p.inflation(i) / p.scales[i]
		s.LeftOut, missed = append(s.LeftOut, r), missed+d.Weight*r*r
	}
	return s, math.Log(missed) + scalarCharge*floats.Sum(p.Leverage)/float64(len(p.draws))
}

// At returns the fit Σ c φ at each standardized point, and Σ φ² over its functions φ. That
// is at least 1, and is large where the fit errs most (Cohen and Migliorati, 2017).
func (s *Scalar) At(points [][]float64) (values, squares []float64) {
	draws := make([]Draw, len(points))
	for i, point := range points {
		draws[i].Point = point
	}
	values, squares = make([]float64, len(draws)), make([]float64, len(draws))
	s.basis.sweep(draws, func(panel []float64, first, count int) {
		for k, c := range s.coefficients {
			column := panel[k*count:][:count]
			kernel.Axpy(c, column, values[first:][:count])
			kernel.AddProducts(squares[first:][:count], column, column)
		}
	})
	return values, squares
}
