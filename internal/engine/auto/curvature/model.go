// Package curvature models and measures the Hessian of the objective.
//
// The model starts from a multiple γ of the identity, and takes in blocks of
// directions S with their images Y by the block BFGS formula (Schnabel, 1983)
//
//	B ← B − BS (SᵀBS)⁻¹ SᵀB + Y (SᵀY)⁻¹ Yᵀ,
//
// which makes it exact on the whole block. All that is known of one Hessian is one
// block. So for a quadratic cost this is Lanczos's method, and for any other, whose
// every step starts a block, it is L-BFGS. Curvature counts by its absolute value,
// so the model is positive definite whatever the cost. A risk adds a term Σ z zᵀ.
//
// Vectors are coordinates in the problem's basis.
package curvature

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// Model is the matrix B. Its zero value needs Reset.
type Model struct {
	measurements
	// B = γ I + Σ p pᵀ − Σ q qᵀ + Σ z zᵀ, over the model's images p, these q and the Extra z.
	// They are found when they are needed.
	minus [][]float64
	// By Sherman and Morrison's formula, the Extra terms lower B⁻¹ by Σ r rᵀ over these r.
	relief [][]float64
}

// measurements' fields are a stored format.
type measurements struct {
	// Blocks[Survey] is the Hessian here, which the model is said to know. Those before
	// it are from elsewhere, and those after it calibrate it.
	Blocks []*block
	Survey int
	// Corrections come last. They are from changes of the mean gradient, where the rule misjudges those.
	Corrections []*block
	// Guess is γ until the survey has a direction.
	Guess float64
	// The survey counts as Penalty I + Factor (H − Penalty I), once it is calibrated.
	// Declared says that the Penalty is the oracle's.
	Penalty, Factor float64
	Declared        bool
	// Mismatch follows the relative errors that the model had along the calibrations.
	Mismatch float64
	Extra    [][]float64
}

// Reset forgets all measurements, and takes the curvature for a guess.
func (m *Model) Reset(guess float64) {
	if !(guess > 0) || math.IsInf(guess, 0) {
		guess = 1
	}
	*m = Model{measurements: measurements{Blocks: []*block{{}}, Guess: guess, Factor: 1}}
}

// Snapshot lists the measurements, from which the rest is rebuilt.
func (m *Model) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &m.measurements)
	for i := 0; i < len(m.Blocks) && c.Loading(); i++ {
		m.rebuild(i)
	}
	for i := 0; i < len(m.Corrections) && c.Loading(); i++ {
		m.Corrections[i].diagonalize(0, 1, m.Guess)
	}
}

func (m *Model) all() []*block { return append(slices.Clip(m.Blocks), m.Corrections...) }

func (m *Model) survey() *block { return m.Blocks[m.Survey] }
func (m *Model) last() *block   { return m.Blocks[len(m.Blocks)-1] }

func (m *Model) rebuild(i int) {
	if i == m.Survey {
		m.Blocks[i].diagonalize((1-m.Factor)*m.Penalty, m.Factor, m.Guess)
	} else {
		m.Blocks[i].diagonalize(0, 1, m.Guess)
	}
	if b := m.Blocks[i]; i < m.Survey {
		// Flatness elsewhere is no measurement here, and would swamp every error that the model weighs.
		for k, value := range b.signed {
			if math.Abs(value) <= 2*b.floor {
				b.values[k] = max(b.values[k], tuning.OldFlatness*max(b.signed[len(b.signed)-1], m.Guess))
			}
		}
	}
	m.minus, m.relief = nil, nil
}

func (m *Model) rebuildAll() {
	for i := range m.Blocks {
		m.rebuild(i)
	}
}

// Outdate keeps all that is known only as the start for another Hessian.
func (m *Model) Outdate() {
	survey := m.survey()
	for i, direction := range survey.Directions {
		survey.Images[i] = span.AddTo(span.Scaled(m.Factor, survey.Images[i]), (1-m.Factor)*m.Penalty, direction)
	}
	guess := m.Typical()
	blocks := slices.DeleteFunc(m.Blocks, func(b *block) bool { return b.Directions == nil })
	blocks = append(blocks[max(len(blocks)-tuning.MaxBlocks, 0):], &block{})
	m.measurements = measurements{Blocks: blocks, Survey: len(blocks) - 1, Guess: guess, Factor: 1, Extra: m.Extra}
	m.rebuildAll()
}

// Learn adds to the survey unit directions, orthogonal to its own and to each other,
// with their images. It reports false if those are not finite.
func (m *Model) Learn(directions, images [][]float64, limits Limits) bool {
	return m.extend(m.Survey, directions, images, limits)
}

func (m *Model) extend(i int, directions, images [][]float64, limits Limits) bool {
	if size := span.RootMeanSquare(images); !spec.Finite(size * size) {
		return false
	}
	b := m.Blocks[i]
	b.Directions, b.Images = append(b.Directions, directions...), append(b.Images, images...)
	b.Limits, b.Roughest = limits, max(b.Roughest, limits.Floor)
	m.rebuild(i)
	return true
}

// Recheck judges by a new gradient whether the null directions still are.
func (m *Model) Recheck(gradient []float64) {
	for i, b := range m.Blocks {
		if b.null > 0 {
			b.Limits.Gradient = gradient
			m.rebuild(i)
		}
	}
}

// SetExtra sets the vectors z of the term Σ z zᵀ that a risk adds.
func (m *Model) SetExtra(vectors [][]float64) { m.Extra, m.relief = vectors, nil }

// Directions are the survey's.
func (m *Model) Directions() [][]float64 { return m.survey().Directions }

// Unknown returns the part of x that the survey has not covered.
func (m *Model) Unknown(x []float64) []float64 { return span.Orthogonal(x, m.survey().axes) }

// Residual is what is left of g after Galerkin's solution of Hx = g on the survey's directions.
func (m *Model) Residual(g []float64) []float64 {
	b, residual := m.survey(), m.Unknown(g)
	for i, axis := range b.axes {
		residual = span.AddTo(residual, -span.Dot(axis, g)/b.values[i], b.spill[i])
	}
	return residual
}

// Typical is γ, the curvature that the model gives to unknown directions.
func (m *Model) Typical() float64 {
	if m.survey().Directions == nil {
		return m.Guess
	}
	return m.survey().typical
}

// curvatures are γ and those met here.
func (m *Model) curvatures() []float64 {
	return slices.Concat([]float64{m.Typical()}, m.survey().values, m.last().values)
}

// Lowest is the lowest curvature met so far.
func (m *Model) Lowest() float64 { return slices.Min(m.curvatures()) }

// Highest is the highest curvature met so far.
func (m *Model) Highest() float64 { return slices.Max(m.curvatures()) }

// LowestConverged reports that more directions are unlikely to show a much lower curvature.
func (m *Model) LowestConverged() bool { return m.survey().converged }

// Resolves reports that a curvature stands out from the errors of the differences.
func (m *Model) Resolves(curvature float64) bool { return curvature > 2*m.survey().floor }

// Null counts the directions found in which the cost does not change at all.
func (m *Model) Null() int { return m.survey().null }

// Negative reports a negative curvature that stands out from the errors of the differences.
func (m *Model) Negative() bool {
	b := m.survey()
	return b.signed != nil && b.signed[0] < -max(10*b.Roughest, tuning.DifferenceLength*m.Highest())
}

// Doubtful returns the directions whose curvature is negative or not resolved, from the lowest.
func (m *Model) Doubtful() [][]float64 {
	b := m.survey()
	count, _ := slices.BinarySearch(b.signed, 2*b.floor)
	return b.axes[:count]
}

// EqualEnergy returns a random vector with the same energy along each of the survey's Ritz vectors.
func (m *Model) EqualEnergy(signs []float64) (x []float64) {
	for i, axis := range m.survey().axes {
		x = span.AddTo(x, signs[i]/math.Sqrt(m.survey().values[i]), axis)
	}
	return x
}

// applyBlocks applies the model that some first blocks make, given their vectors q.
func (m *Model) applyBlocks(blocks []*block, minus [][]float64, x []float64) []float64 {
	image := span.AddOuter(span.Scaled(m.Typical(), x), -1, minus, x)
	for _, b := range blocks {
		for i, axis := range b.axes {
			amount := b.along(i, x)
			image = span.AddTo(span.AddTo(image, amount*b.values[i], axis), amount, b.spill[i])
		}
	}
	return image
}

// removed returns the vectors q, which are BS made orthonormal in the inner product of B⁻¹.
func (m *Model) removed() [][]float64 {
	if m.minus != nil {
		return m.minus
	}
	blocks := m.all()
	for j, b := range blocks {
		first := len(m.minus)
		for _, axis := range b.axes {
			image := m.applyBlocks(blocks[:j], m.minus[:first], axis)
			own := span.Dot(axis, image)
			// Under γ I the axes are conjugate already.
			if first > 0 {
				image = span.AddOuter(image, -1, m.minus[first:], axis)
			}
			m.minus = append(m.minus, span.Scaled(1/math.Sqrt(max(span.Dot(axis, image), 1e-14*math.Abs(own), 1e-14*span.Norm(image))), image))
		}
	}
	return m.minus
}

// ApplyMean applies the model of the mean of the cost's Hessian.
func (m *Model) ApplyMean(x []float64) []float64 { return m.applyBlocks(m.all(), m.removed(), x) }

// ApplyExtra applies the part of B that a risk adds.
func (m *Model) ApplyExtra(x []float64) []float64 { return span.AddOuter(nil, 1, m.Extra, x) }

// Apply returns Bx.
func (m *Model) Apply(x []float64) []float64 { return span.AddOuter(m.ApplyMean(x), 1, m.Extra, x) }

// Energy returns x·Bx.
func (m *Model) Energy(x []float64) float64 { return span.Dot(x, m.Apply(x)) }

// Solve returns B⁻¹g.
func (m *Model) Solve(g []float64) []float64 {
	for _, z := range m.Extra[len(m.relief):] {
		solved := span.AddOuter(m.solveMean(z), -1, m.relief, z)
		m.relief = append(m.relief, span.Scaled(1/math.Sqrt(1+max(span.Dot(z, solved), 0)), solved))
	}
	return span.AddOuter(m.solveMean(g), -1, m.relief, g)
}

// solveMean is the two-loop recursion (Nocedal and Wright, Algorithm 7.4), a block at a time.
func (m *Model) solveMean(g []float64) []float64 {
	blocks := m.all()
	x, amounts := slices.Clone(g), make([][]float64, len(blocks))
	for j, b := range slices.Backward(blocks) {
		for i, axis := range b.axes {
			amounts[j] = append(amounts[j], span.Dot(axis, x)/b.values[i])
		}
		x = span.AddTo(span.Orthogonal(x, b.axes), -1, span.Combination(amounts[j], b.spill))
	}
	x = span.Scaled(1/m.Typical(), x)
	for j, b := range blocks {
		for i := range b.axes {
			amounts[j][i] -= b.along(i, x)
		}
		x = span.AddTo(x, 1, span.Combination(amounts[j], b.axes))
	}
	return x
}

// LowRank is the model of the mean Hessian, written out.
func (m *Model) LowRank() span.LowRank {
	var added [][]float64
	for _, b := range m.all() {
		for i, axis := range b.axes {
			root := math.Sqrt(b.values[i])
			term := span.Scaled(root, axis)
			kernel.Axpy(1/root, b.spill[i], term)
			added = append(added, term)
		}
	}
	return span.LowRank{Identity: m.Typical(), Added: added, Removed: m.removed()}
}

// Rank is the number of directions in all the blocks.
func (m *Model) Rank() (rank int) {
	for _, b := range m.Blocks {
		rank += len(b.Directions)
	}
	return rank
}
