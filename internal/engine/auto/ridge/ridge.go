// Package ridge solves least-squares problems with a penalty on each coefficient:
// it minimizes |Ac - x|² + Σ penalty[j] c[j]². The matrix A is generated a few
// rows at a time and never stored, so memory is that of its triangular factor.
package ridge

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/kernel"
)

const (
	panelRows = 256
	// pivotFloor, relative to the diagonal, keeps dependent columns harmless.
	pivotFloor = 1e-12
)

// Design is the matrix A.
type Design interface {
	Dims() (rows, columns int)
	// Fill writes count rows, starting at first, to dst: one column after another.
	Fill(dst []float64, first, count int)
}

// sweep visits the transposed panels of A in order.
func sweep(a Design, visit func(panel block, first, count int)) {
	rows, columns := a.Dims()
	buffer := make([]float64, columns*min(panelRows, rows))
	for first := 0; first < rows; first += panelRows {
		count := min(panelRows, rows-first)
		a.Fill(buffer[:columns*count], first, count)
		visit(block{buffer, count}, first, count)
	}
}

// Correlate returns Aᵀx, for a row-major x of the given width, and the squared
// length of each column of A.
func Correlate(a Design, x []float64, width int) (products, squares []float64) {
	_, columns := a.Dims()
	products, squares = make([]float64, columns*width), make([]float64, columns)
	sweep(a, func(panel block, first, count int) {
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
	design        Design
	penalty       []float64
	rows, columns int
	inverse       block // R⁻ᵀ
	// Leverage is the weight of each row's own datum in its fitted value.
	Leverage []float64
	// Variance is the diagonal of (AᵀA + penalty)⁻¹.
	Variance []float64
	// Condition estimates the condition number of R with unit columns.
	Condition float64
}

// Factorize costs about 2 rows × columns² operations.
func Factorize(a Design, penalty []float64) *Factor {
	rows, m := a.Dims()
	f := &Factor{design: a, penalty: penalty, rows: rows, columns: m, inverse: block{make([]float64, m*m), m}}
	sweep(a, func(panel block, _, count int) { addGram(m, count, 1, panel, f.inverse) })
	scale := make([]float64, m)
	for i := range m {
		row := f.inverse.at(i, 0).data[:i+1]
		row[i] += penalty[i]
		if row[i] > 0 {
			scale[i] = 1 / math.Sqrt(row[i])
		}
		floats.Scale(scale[i], row)
		floats.Mul(row, scale[:i+1])
		row[i] = 1 + pivotFloor
	}
	f.Condition = 1 / math.Sqrt(invertFactor(m, f.inverse, pivotFloor))
	f.Variance = make([]float64, m)
	for i := range m {
		row := f.inverse.at(i, 0).data[:i+1]
		floats.Mul(row, scale[:i+1])
		addSquares(f.Variance, row)
	}

	f.Leverage = make([]float64, rows)
	whitened := make([]float64, m*min(panelRows, rows))
	sweep(a, func(panel block, first, count int) {
		lowerTimes(m, count, f.inverse, panel, block{whitened, count})
		for row := range slices.Chunk(whitened[:m*count], count) {
			addSquares(f.Leverage[first:], row)
		}
	})
	return f
}

func addSquares(sums, values []float64) {
	sums = sums[:len(values)]
	for i, x := range values {
		sums[i] += x * x
	}
}

// Solve fits the columns of the row-major x, and returns the coefficients and
// the residuals x - Ac with the same width.
func (f *Factor) Solve(x []float64, width int) (coefficients, residuals []float64) {
	coefficients, residuals = make([]float64, f.columns*width), slices.Clone(x)
	f.refine(coefficients, residuals, make([]float64, len(coefficients)), width)
	return coefficients, residuals
}

// Influence returns the weights of the data in one coefficient: c[j] = weightsᵀx.
func (f *Factor) Influence(j int) []float64 {
	weights, unit := make([]float64, f.rows), make([]float64, f.columns)
	unit[j] = -1
	f.refine(make([]float64, f.columns), weights, unit, 1)
	return weights
}

// refine solves (AᵀA + penalty) c = Aᵀx + extra and turns x into x - Ac. The
// second pass wins back the digits that squaring A lost.
func (f *Factor) refine(c, x, extra []float64, width int) {
	m := f.columns
	work := block{make([]float64, m*width), width}
	for range 2 {
		change, _ := Correlate(f.design, x, width)
		for k := range change {
			change[k] += extra[k] - f.penalty[k/width]*c[k]
		}
		lowerTimes(m, width, f.inverse, block{change, width}, work)
		gemm(true, false, m, width, m, 1, f.inverse, work, 0, block{change, width})
		floats.Add(c, change)
		sweep(f.design, func(panel block, first, count int) {
			gemm(true, false, count, width, m, -1, panel, block{change, width}, 1, block{x, width}.at(first, 0))
		})
	}
}
