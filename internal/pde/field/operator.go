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

	padded     [3]int
	fft        [3]*fourier.CmplxFFT
	spectrum   []float64 // of the covariance, running fastest in the last axis
	work, line []complex128
	// places are those of the grid points in work.
	places []int
}

func newOperator(g *grid, correlation func(float64) float64) *operator {
	op := &operator{grid: g, padded: [3]int{1, 1, 1}}
	for axis, points := range g.points[:g.dimension] {
		op.padded[axis] = smoothSize(2*points - 2)
		op.fft[axis] = fourier.NewCmplxFFT(op.padded[axis])
	}
	size := op.padded
	op.work, op.line = make([]complex128, size[0]*size[1]*size[2]), make([]complex128, max(size[0], size[1], size[2]))
	for p, weight := range g.weights {
		if weight > 0 {
			op.inside, op.roots = append(op.inside, p), append(op.roots, math.Sqrt(weight))
		}
		index, distance := g.indices(p), 0.0
		for axis, i := range index {
			distance = math.Hypot(distance, float64(i)*g.step[axis])
		}
		op.places = append(op.places, op.place(index))
		c := complex(correlation(distance), 0)
		for mirrors := range 1 << g.dimension {
			image := index
			for axis := range image {
				if mirrors>>axis&1 == 1 {
					image[axis] = (size[axis] - index[axis]) % size[axis]
				}
			}
			op.work[op.place(image)] = c
		}
	}
	last := g.dimension - 1
	for axis := range last {
		op.eachLine(axis, size, size[axis], size[axis], func(line []complex128) { op.fft[axis].Coefficients(line, line) })
	}
	op.eachLine(last, size, size[last], 0, func(line []complex128) {
		for _, c := range op.fft[last].Coefficients(line, line) {
			op.spectrum = append(op.spectrum, real(c)/float64(len(op.work)))
		}
	})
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

func (op *operator) place(index [3]int) int {
	return (index[2]*op.padded[1]+index[1])*op.padded[0] + index[0]
}

// eachLine transforms the lines of op.work along an axis: all of them across
// the earlier axes, and those within extent across the later. Of each it reads
// some entries, takes the rest as 0, and writes some back.
func (op *operator) eachLine(axis int, extent [3]int, read, write int, transform func(line []complex128)) {
	copy(extent[:axis], op.padded[:])
	var unit [3]int
	extent[axis], unit[axis] = 1, 1
	line, stride := op.line[:op.padded[axis]], op.place(unit)
	for k := range extent[2] {
		for j := range extent[1] {
			for i := range extent[0] {
				work := op.work[op.place([3]int{i, j, k}):]
				for at := range line[:read] {
					line[at] = work[at*stride]
				}
				clear(line[read:])
				transform(line)
				for at, c := range line[:write] {
					work[at*stride] = c
				}
			}
		}
	}
}

// convolve leaves C √W (a + ib) in op.work: two real products for one FFT.
func (op *operator) convolve(a, b []float64) {
	for _, place := range op.places {
		op.work[place] = 0
	}
	for k, p := range op.inside {
		op.work[op.places[p]] = complex(op.roots[k]*a[k], op.roots[k]*b[k])
	}
	points, last, spectrum := op.grid.points, op.grid.dimension-1, op.spectrum
	for axis := range last {
		op.eachLine(axis, points, points[axis], op.padded[axis], func(line []complex128) { op.fft[axis].Coefficients(line, line) })
	}
	op.eachLine(last, points, points[last], points[last], func(line []complex128) {
		for j, c := range op.fft[last].Coefficients(line, line) {
			line[j] = complex(spectrum[j]*real(c), spectrum[j]*imag(c))
		}
		op.fft[last].Sequence(line, line)
		spectrum = spectrum[len(line):]
	})
	for axis := last - 1; axis >= 0; axis-- {
		op.eachLine(axis, points, op.padded[axis], points[axis], func(line []complex128) { op.fft[axis].Sequence(line, line) })
	}
}

// apply multiplies an even number of vectors, stored one after another. The two may be the same slice.
func (op *operator) apply(dst, src []float64) {
	n := len(op.inside)
	for at := 0; at < len(src); at += 2 * n {
		op.convolve(src[at:], src[at+n:])
		for k, p := range op.inside {
			c := op.work[op.places[p]]
			dst[at+k], dst[at+n+k] = op.roots[k]*real(c), op.roots[k]*imag(c)
		}
	}
}

// extend computes C √W source at every grid point, inside the domain or not.
func (op *operator) extend(dst, source []float64) {
	op.convolve(source, source)
	for p, place := range op.places {
		dst[p] = real(op.work[place])
	}
}
