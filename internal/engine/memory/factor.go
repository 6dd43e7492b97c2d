package memory

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// ridge is added to the Gram matrix, whose diagonal is about the number of rows,
// so that the factor exists before there are enough rows. It is far below rounding
// once there are.
const ridge = 1e-30

// factor is the R of √W V = QR, held as √D U with U unit upper triangular, which
// turns each Givens rotation into two vector updates. Q is never needed.
type factor struct {
	pivots []float64   // D
	upper  [][]float64 // each row of U, right of the diagonal
}

func newFactor(columns int) *factor {
	f := &factor{}
	f.widen(columns)
	return f
}

// widen appends columns that are zero in every row so far.
func (f *factor) widen(columns int) {
	packed, upper := make([]float64, columns*(columns-1)/2), make([][]float64, columns)
	for k := range upper {
		upper[k], packed = packed[:columns-1-k], packed[columns-1-k:]
		if k < len(f.upper) {
			copy(upper[k], f.upper[k])
		}
	}
	f.upper, f.pivots = upper, append(f.pivots, slices.Repeat([]float64{ridge}, columns-len(f.pivots))...)
}

// update adds the row x with a weight, or removes it with the negated weight,
// and destroys x. It returns the factor by which det G changed. If that is not
// positive the removal was lost to rounding, and the factor is spoiled but finite.
func (f *factor) update(x []float64, weight float64) float64 { return f.updateFrom(0, x, weight) }

func (f *factor) updateFrom(first int, x []float64, weight float64) float64 {
	change := 1.0
	for k := first; k < len(f.pivots) && weight != 0; k++ {
		lead, rest, row := x[k], x[k+1:], f.upper[k]
		pivot := f.pivots[k] + weight*lead*lead
		kept := f.pivots[k] / pivot
		if !(kept > 0 && kept < 1/minimumKept) {
			return 0
		}
		gain := weight * lead / pivot
		if kept > 0.25 {
			kernel.Axpy(-lead, row, rest)
			kernel.Axpy(gain, rest, row)
		} else {
			// The short form cancels when the new row outweighs the old one.
			for j, old := range row {
				row[j] = kept*old + gain*rest[j]
				rest[j] -= lead * old
			}
		}
		f.pivots[k], weight, change = pivot, weight*kept, change/kept
	}
	return change
}

// minimumKept is the share of a pivot below which a removal leaves mostly rounding.
const minimumKept = 1e-8

// solve replaces x with G⁻¹x.
func (f *factor) solve(x []float64) {
	f.solveTransposed(x)
	f.solveUpper(x)
}

// solveTransposed replaces x with D⁻¹U⁻ᵀx, over the first len(x) columns.
func (f *factor) solveTransposed(x []float64) {
	for k := range x {
		kernel.Axpy(-x[k], f.upper[k][:len(x)-1-k], x[k+1:])
		x[k] /= f.pivots[k]
	}
}

// solveUpper replaces x with U⁻¹x, over the first len(x) columns.
func (f *factor) solveUpper(x []float64) {
	for k := len(x) - 1; k >= 0; k-- {
		x[k] -= kernel.Dot(x[k+1:], f.upper[k])
	}
}

// multiply replaces x with Gx.
func (f *factor) multiply(x []float64) {
	for k, row := range f.upper {
		x[k] = f.pivots[k] * (x[k] + kernel.Dot(row, x[k+1:]))
	}
	for k := len(x) - 1; k >= 0; k-- {
		kernel.Axpy(x[k], f.upper[k], x[k+1:])
	}
}

// dense returns R, row by row.
func (f *factor) dense() []float64 {
	m := len(f.pivots)
	r := make([]float64, m*m)
	for k, row := range f.upper {
		r[k*m+k] = math.Sqrt(f.pivots[k])
		kernel.Axpy(r[k*m+k], row, r[k*m+k+1:])
	}
	return r
}

func (f *factor) snapshot(c *snapshot.Codec) {
	c.Floats(&f.pivots)
	c.Rows(&f.upper)
}
