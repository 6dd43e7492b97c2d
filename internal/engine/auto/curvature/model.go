// Package curvature models the Hessian of the mean cost from a few points y.
//
// A probe measures the Hessians of those points along one direction. The model
// is exact for their weighted mean on all directions probed so far, and a
// multiple of the identity on what is left. For a PDE that soon suffices, since
// its Hessian is a compact operator plus the regularization.
//
// Vectors are coordinates in a span.Basis.
package curvature

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// maxDirections bounds the cubic cost of the eigenvalue problem.
const maxDirections = 320

// ErrFlat means that the probes found no curvature at all.
var ErrFlat = errors.New("the gradient does not change with the control, so the cost is not strongly convex")

// Model is usable once it has a direction.
type Model struct {
	// Weights are those of the points. Call Rebuild after a change.
	Weights []float64
	// prior is what the weights are held near.
	prior []float64
	// flattest is the lowest curvature that earlier points found; 0 if none.
	flattest   float64
	directions [][]float64
	images     [][]float64 // by direction, then by point

	// The mean Hessian maps axes[i] to values[i] × axes[i] + spill[i], and each
	// spill is orthogonal to all the axes.
	axes, spill [][]float64
	values      []float64
	lowest      float64
	typical     float64
	settled     bool
}

// UseEvenPoints starts afresh on equally weighted points.
func (m *Model) UseEvenPoints(count int) {
	m.usePoints(slices.Repeat([]float64{1 / float64(count)}, count))
}

// usePoints forgets the probes but not how flat the cost can be, which the first
// few probes on the new points would understate.
func (m *Model) usePoints(weights []float64) {
	if len(m.directions) > 0 {
		m.flattest = m.lowest
	}
	*m = Model{Weights: weights, prior: weights, flattest: m.flattest}
}

// Snapshot lists the measurements, from which the rest is rebuilt.
func (m *Model) Snapshot(c *snapshot.Codec) {
	c.Floats(&m.Weights)
	c.Floats(&m.prior)
	snapshot.Value(c, &m.flattest)
	c.Rows(&m.directions)
	c.Rows(&m.images)
	if c.Loading() && c.Err() == nil {
		c.Fail(m.Rebuild())
	}
}

// Directions are the orthonormal directions probed so far.
func (m *Model) Directions() [][]float64 { return m.directions }

// Forget drops the measurements, which no longer hold, and keeps the weights.
func (m *Model) Forget() { *m = Model{Weights: m.Weights, prior: m.prior} }

// Learn adds probes: unit directions orthogonal to the known ones and to each
// other, and for each direction its image under each point's Hessian.
func (m *Model) Learn(directions, images [][]float64) error {
	m.directions, m.images = append(m.directions, directions...), append(m.images, images...)
	return m.Rebuild()
}

// Room is the number of directions that the model can still learn.
func (m *Model) Room() int { return maxDirections - len(m.directions) }

func (m *Model) meanImages() [][]float64 {
	var means [][]float64
	for images := range slices.Chunk(m.images, len(m.Weights)) {
		means = append(means, span.Combination(m.Weights, images))
	}
	return means
}

// Rebuild diagonalizes the mean Hessian on the known directions.
func (m *Model) Rebuild() error {
	k := len(m.directions)
	if k == 0 {
		return nil
	}
	images := m.meanImages()
	width := 0
	for i := range k {
		width = max(width, len(images[i]), len(m.directions[i]))
	}
	v, w := make([]float64, k*width), make([]float64, k*width)
	for i := range k {
		copy(v[i*width:], m.directions[i])
		copy(w[i*width:], images[i])
	}
	products := make([]float64, k*k)
	kernel.Gemm(false, true, k, k, width, 1, w, width, v, width, 0, products, k)
	kernel.Gemm(false, false, k, width, k, -1, products, k, v, width, 1, w, width)
	projected := mat.NewSymDense(k, nil)
	for i := range k {
		for j := range i + 1 {
			// Later directions are flatter, so their images are the more precise.
			projected.SetSym(i, j, products[i*k+j])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(projected, true) {
		return errors.New("the curvature that the probes measured is not finite")
	}
	m.values = eigen.Values(nil)
	highest := math.Max(-m.values[0], m.values[k-1])
	if highest == 0 {
		return ErrFlat
	}
	for i, value := range m.values {
		m.values[i] = math.Max(math.Abs(value), 1e-14*highest)
	}
	var rotation mat.Dense
	eigen.VectorsTo(&rotation)
	rotate := func(rows []float64) [][]float64 {
		rotated := make([]float64, k*width)
		kernel.Gemm(true, false, k, width, k, 1, rotation.RawMatrix().Data, rotation.RawMatrix().Stride, rows, width, 0, rotated, width)
		return slices.Collect(slices.Chunk(rotated, width))
	}
	m.axes, m.spill = rotate(v), rotate(w)
	m.judgeTheUnknown(projected, &rotation)
	return nil
}

// judgeTheUnknown guesses the curvature of the directions not yet probed from
// that of the last ones that were.
func (m *Model) judgeTheUnknown(projected *mat.SymDense, rotation *mat.Dense) {
	k := len(m.values)
	if m.lowest = slices.Min(m.values); m.flattest > 0 {
		m.lowest = math.Min(m.lowest, m.flattest)
	}
	recent := min(k, 2)
	flexibility := 0.0
	for j := k - recent; j < k; j++ {
		for i, value := range m.values {
			flexibility += rotation.At(j, i) * rotation.At(j, i) / value
		}
	}
	m.typical = float64(recent) / flexibility

	// The lowest curvature has settled if the last probes hardly lowered it.
	earlier := k - max(2, k/4)
	m.settled = m.flattest > 0 && m.flattest < 1.5*m.lowest
	if earlier > 0 && !m.settled {
		shifted := mat.NewSymDense(earlier, nil)
		shifted.CopySym(projected)
		for i := range earlier {
			shifted.SetSym(i, i, shifted.At(i, i)-1.5*m.lowest)
		}
		var cholesky mat.Cholesky
		m.settled = !cholesky.Factorize(shifted)
	}
}

// Lowest is the lowest curvature met so far.
func (m *Model) Lowest() float64 { return m.lowest }

// Highest is the highest curvature met so far.
func (m *Model) Highest() float64 { return slices.Max(m.values) }

// Settled reports that more probes are unlikely to find a much lower curvature.
func (m *Model) Settled() bool { return m.settled }

// Typical is the curvature that the model gives to unknown directions.
func (m *Model) Typical() float64 { return m.typical }

// Doubt is the relative error to expect in a step along unknown directions.
func (m *Model) Doubt() float64 {
	if !m.settled {
		return 100 * m.typical / m.lowest
	}
	return math.Max(m.typical/m.lowest-1, 0.3)
}

// Solve returns B⁻¹g, for the model B.
func (m *Model) Solve(g []float64) []float64 { return m.solve(g, m.typical) }

// SolveFlattest is Solve with the lowest curvature for all unknown directions.
// It turns an error in the gradient into a cautious one in the control.
func (m *Model) SolveFlattest(g []float64) []float64 { return m.solve(g, m.lowest) }

func (m *Model) solve(g []float64, unknown float64) []float64 {
	x := m.Unknown(g)
	known := make([]float64, len(m.axes))
	for i, axis := range m.axes {
		known[i] = span.Dot(axis, g) / m.values[i]
		x = span.AddTo(x, -known[i], m.spill[i])
	}
	x = span.Scaled(1/unknown, x)
	for i, spill := range m.spill {
		known[i] -= span.Dot(spill, x) / m.values[i]
	}
	return span.AddTo(x, 1, span.Combination(known, m.axes))
}

// Apply returns Bx.
func (m *Model) Apply(x []float64) []float64 {
	image := span.Scaled(m.typical, m.Unknown(x))
	for i, axis := range m.axes {
		amount := span.Dot(axis, x) + span.Dot(m.spill[i], x)/m.values[i]
		image = span.AddTo(span.AddTo(image, amount*m.values[i], axis), amount, m.spill[i])
	}
	return image
}

// Unknown returns the part of x that no probe has covered.
func (m *Model) Unknown(x []float64) []float64 { return span.Orthogonal(x, m.axes) }

// LowRank returns vectors with B = Typical × (I - Σ removed removedᵀ) + Σ added addedᵀ.
func (m *Model) LowRank() (removed, added [][]float64) {
	for i, axis := range m.axes {
		root := math.Sqrt(m.values[i])
		added = append(added, span.AddTo(span.Scaled(root, axis), 1/root, m.spill[i]))
	}
	return m.axes, added
}

// Drift compares the change of the points' mean gradient over a step with what
// the probes predict on the known directions, relative to the step. By the
// symmetry of Hessians it is zero for a quadratic cost, whatever the step.
func (m *Model) Drift(step, change []float64) float64 {
	sum := 0.0
	for i, axis := range m.axes {
		miss := (span.Dot(axis, change)-span.Dot(m.spill[i], step))/m.values[i] - span.Dot(axis, step)
		sum += miss * miss
	}
	return math.Sqrt(sum) / span.Norm(step)
}
