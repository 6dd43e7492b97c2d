package field

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// operator is the symmetric Nyström matrix √W C √W on the grid points that have
// weight. C is a convolution, made circular on a grid of twice the size.
type operator struct {
	grid *grid
	// inside lists the grid points with weight, and roots has the roots of their weights.
	inside []int
	roots  []float64

	padded       [2]int
	fft          [2]*fourier.CmplxFFT
	spectrum     []float64 // of the covariance, running fastest in x2
	work, column []complex128
}

func newOperator(g *grid, correlation func(float64) float64) *operator {
	op := &operator{grid: g}
	for p, weight := range g.weights {
		if weight > 0 {
			op.inside, op.roots = append(op.inside, p), append(op.roots, math.Sqrt(weight))
		}
	}
	for axis, points := range g.points {
		op.padded[axis] = smoothSize(2*points - 2)
		op.fft[axis] = fourier.NewCmplxFFT(op.padded[axis])
	}
	width, height := op.padded[0], op.padded[1]
	op.work, op.column = make([]complex128, width*height), make([]complex128, height)
	for j := range g.points[1] {
		for i := range g.points[0] {
			c := complex(correlation(math.Hypot(float64(i)*g.step[0], float64(j)*g.step[1])), 0)
			for _, row := range [2]int{j, (height - j) % height} {
				op.work[row*width+i], op.work[row*width+(width-i)%width] = c, c
			}
		}
	}
	op.transformRows(height, op.fft[0].Coefficients)
	for i := range width {
		op.transformColumn(i, height)
		for _, c := range op.column {
			op.spectrum = append(op.spectrum, real(c)/float64(width*height))
		}
	}
	return op
}

// smoothSize is the least size from n on that the FFT is quick for.
func smoothSize(n int) int {
	for ; ; n++ {
		rest := n
		for _, factor := range [3]int{2, 3, 5} {
			for rest%factor == 0 {
				rest /= factor
			}
		}
		if rest == 1 {
			return n
		}
	}
}

func (op *operator) transformRows(rows int, transform func(dst, src []complex128) []complex128) {
	for j := range rows {
		row := op.work[j*op.padded[0]:][:op.padded[0]]
		transform(row, row)
	}
}

// transformColumn leaves in op.column the transform of a column that is zero after some rows.
func (op *operator) transformColumn(i, rows int) {
	clear(op.column[rows:])
	for j := range rows {
		op.column[j] = op.work[j*op.padded[0]+i]
	}
	op.fft[1].Coefficients(op.column, op.column)
}

// place is where a grid point stands in op.work.
func (op *operator) place(p int) int {
	return p/op.grid.points[0]*op.padded[0] + p%op.grid.points[0]
}

// convolve leaves C √W (a + ib) in op.work: two real products for one FFT.
func (op *operator) convolve(a, b []float64) {
	width, rows := op.padded[0], op.grid.points[1]
	clear(op.work[:width*rows])
	for k, p := range op.inside {
		op.work[op.place(p)] = complex(op.roots[k]*a[k], op.roots[k]*b[k])
	}
	op.transformRows(rows, op.fft[0].Coefficients)
	for i := range width {
		op.transformColumn(i, rows)
		for j, s := range op.spectrum[i*len(op.column):][:len(op.column)] {
			op.column[j] = complex(s*real(op.column[j]), s*imag(op.column[j]))
		}
		op.fft[1].Sequence(op.column, op.column)
		for j := range rows {
			op.work[j*width+i] = op.column[j]
		}
	}
	op.transformRows(rows, op.fft[0].Sequence)
}

// apply multiplies an even number of vectors, stored one after another.
func (op *operator) apply(dst, src []float64) {
	n := len(op.inside)
	for at := 0; at < len(src); at += 2 * n {
		op.convolve(src[at:], src[at+n:])
		for k, p := range op.inside {
			c := op.work[op.place(p)]
			dst[at+k], dst[at+n+k] = op.roots[k]*real(c), op.roots[k]*imag(c)
		}
	}
}

// extend computes C √W source at every grid point, inside the domain or not.
func (op *operator) extend(dst, source []float64) {
	op.convolve(source, source)
	for p := range dst {
		dst[p] = real(op.work[op.place(p)])
	}
}
