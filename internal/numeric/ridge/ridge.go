// Package ridge solves least-squares problems with a penalty on each coefficient:
// it minimizes |Ac - x|² + Σ penalty[j] c[j]². The matrix A is generated a few
// rows at a time and never stored, so memory is that of its triangular factor.
package ridge

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

const (
	panelRows = 128
	// keptEntries is the size up to which a design is generated only once.
	keptEntries = 1 << 21
	// firstJitter, relative to the diagonal, keeps dependent columns harmless.
	firstJitter = 1e-14
)

// Design is the matrix A.
type Design interface {
	Dims() (rows, columns int)
	// Fill writes count rows, starting at first, to dst: one column after another.
	Fill(dst []float64, first, count int)
}

// panels visits the transposed panels of A, a few rows each, in order.
type panels func(visit func(panel block, first, count int))

// Workspace holds the large arrays from one factorization to the next, since
// fresh memory costs as much as a small fit. Its zero value is ready.
type Workspace struct {
	design, inverse, panel []float64
}

func take(buffer *[]float64, size int) []float64 {
	if cap(*buffer) < size {
		*buffer = make([]float64, size+min(2*size, 1<<20))
	}
	return (*buffer)[:size]
}

// panelsOf keeps the panels between sweeps if they have at most keep entries,
// and generates them each time otherwise.
func panelsOf(a Design, keep int, memory *[]float64) panels {
	rows, columns := a.Dims()
	kept, filled := rows*columns <= keep, false
	size := columns * min(panelRows, rows)
	if kept {
		size = columns * rows
	}
	buffer := take(memory, size)
	return func(visit func(panel block, first, count int)) {
		for first := 0; first < rows; first += panelRows {
			panel, count := buffer, min(panelRows, rows-first)
			if kept {
				panel = buffer[first*columns:]
			}
			if !filled {
				a.Fill(panel[:columns*count], first, count)
			}
			visit(block{panel, count}, first, count)
		}
		filled = kept
	}
}

// Correlate returns Aᵀx, for a row-major x of the given width, and the squared
// length of each column of A.
func (w *Workspace) Correlate(a Design, x []float64, width int) (products, squares []float64) {
	_, columns := a.Dims()
	products, squares = make([]float64, columns*width), make([]float64, columns)
	panelsOf(a, 0, &w.panel)(func(panel block, first, count int) {
		gemm(false, false, columns, width, count, 1, panel, block{x, width}.at(first, 0), 1, block{products, width})
		for j := range squares {
			column := panel.at(j, 0).data[:count]
			squares[j] += kernel.Dot(column, column)
		}
	})
	return products, squares
}

// Factor is the inverse of the triangular factor R of a penalized design.
type Factor struct {
	sweep         panels
	penalty       []float64
	rows, columns int
	jitter        float64
	inverse       block // R⁻ᵀ
	// Leverage is the weight of each row's own datum in its fitted value.
	Leverage []float64
	// Variance is the diagonal of (AᵀA + penalty)⁻¹.
	Variance []float64
	// Condition estimates the condition number of R with unit columns.
	Condition float64
}

// Factorize costs about 2 rows × columns² operations. It ends the use of the
// workspace's previous factor.
func (w *Workspace) Factorize(a Design, penalty []float64) *Factor {
	rows, m := a.Dims()
	f := &Factor{sweep: panelsOf(a, keptEntries, &w.design), penalty: penalty, rows: rows, columns: m, inverse: block{take(&w.inverse, m*m), m}}
	var scale []float64
	for f.jitter = firstJitter; ; f.jitter *= 100 {
		scale = f.normalMatrix()
		// No true pivot is below the jitter: one that is has been lost to rounding.
		smallest := invertFactor(m, f.inverse, f.jitter/4)
		f.Condition = 1 / math.Sqrt(smallest)
		if smallest > f.jitter/2 || f.jitter > 1e-6 {
			break
		}
	}
	f.Variance = make([]float64, m)
	for i := range m {
		row := f.inverse.at(i, 0).data[:i+1]
		kernel.Multiply(row, row, scale)
		kernel.AddProducts(f.Variance, row, row)
	}

	f.Leverage = make([]float64, rows)
	whitened := take(&w.panel, m*min(panelRows, rows))
	f.sweep(func(panel block, first, count int) {
		lowerTimes(m, count, f.inverse, panel, block{whitened, count})
		for row := range slices.Chunk(whitened[:m*count], count) {
			kernel.AddProducts(f.Leverage[first:], row, row)
		}
	})
	return f
}

// normalMatrix sets the lower triangle of inverse to AᵀA + penalty, scaled to a
// unit diagonal plus the jitter, and returns the scale of each column.
func (f *Factor) normalMatrix() []float64 {
	clear(f.inverse.data)
	f.sweep(func(panel block, _, count int) { addGram(f.columns, count, 1, panel, f.inverse) })
	scale := make([]float64, f.columns)
	for i := range scale {
		row := f.inverse.at(i, 0).data[:i+1]
		if diagonal := row[i] + f.penalty[i]; diagonal > 0 {
			scale[i] = 1 / math.Sqrt(diagonal)
		}
		floats.Scale(scale[i], row)
		kernel.Multiply(row, row, scale)
		row[i] = 1 + f.jitter
	}
	return scale
}

// Solve fits the columns of the row-major x, and returns the coefficients and
// the residuals x - Ac with the same width.
func (f *Factor) Solve(x []float64, width int) (coefficients, residuals []float64) {
	coefficients, residuals = make([]float64, f.columns*width), slices.Clone(x)
	f.correct(coefficients, residuals, make([]float64, len(coefficients)), width)
	// Squaring A loses digits, which matters only where the fit is very close.
	for k := range width {
		var before, after float64
		for i := k; i < len(x); i += width {
			before, after = before+x[i]*x[i], after+residuals[i]*residuals[i]
		}
		if math.Sqrt(after) < 1e5*f.jitter*f.Condition*f.Condition*math.Sqrt(before) {
			for range f.steps() - 1 {
				f.correct(coefficients, residuals, make([]float64, len(coefficients)), width)
			}
			break
		}
	}
	return coefficients, residuals
}

// Influence returns the weights of the data in one coefficient: c[j] = weightsᵀx.
func (f *Factor) Influence(j int) []float64 {
	c, weights := make([]float64, f.columns), make([]float64, f.rows)
	for range f.steps() {
		unit := make([]float64, f.columns)
		unit[j] = -1
		f.correct(c, weights, unit, 1)
	}
	return weights
}

// steps is the number of corrections that reach the precision of the data. Each
// cuts the error by about the jitter times the condition of AᵀA.
func (f *Factor) steps() int {
	gain := math.Min(100*f.jitter*f.Condition*f.Condition, 0.05)
	return max(2, int(math.Ceil(math.Log(1e-16)/math.Log(gain))))
}

// correct is one step of iterative refinement on (AᵀA + penalty) c = Aᵀx + extra.
// It takes and leaves x - Ac in residuals, and overwrites extra.
func (f *Factor) correct(c, residuals, extra []float64, width int) {
	m := f.columns
	change, rest := block{extra, width}, block{residuals, width}
	for k := range extra {
		extra[k] -= f.penalty[k/width] * c[k]
	}
	f.sweep(func(panel block, first, count int) {
		gemm(false, false, m, width, count, 1, panel, rest.at(first, 0), 1, change)
	})
	work := block{make([]float64, m*width), width}
	lowerTimes(m, width, f.inverse, change, work)
	gemm(true, false, m, width, m, 1, f.inverse, work, 0, change)
	floats.Add(c, extra)
	f.sweep(func(panel block, first, count int) {
		gemm(true, false, count, width, m, -1, panel, change, 1, rest.at(first, 0))
	})
}
