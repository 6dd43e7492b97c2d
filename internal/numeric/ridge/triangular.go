package ridge

import (
	"math"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// leaf is the size below which recursion no longer pays for a triangle.
const leaf = 48

// block is a view of a row-major matrix.
type block struct {
	data   []float64
	stride int
}

func (b block) at(row, column int) block { return block{b.data[row*b.stride+column:], b.stride} }

// gemm sets c to alpha × a b + beta × c, where beta is 0 or 1.
func gemm(transA, transB bool, m, n, k int, alpha float64, a, b block, beta float64, c block) {
	if n == 1 && !transB && b.stride == 1 && c.stride == 1 {
		gemv(transA, m, k, alpha, a, b.data[:k], beta, c.data[:m])
		return
	}
	kernel.Gemm(transA, transB, m, n, k, alpha, a.data, a.stride, b.data, b.stride, beta, c.data, c.stride)
}

// gemv spares a single column the packing that a matrix product starts with.
func gemv(transA bool, m, k int, alpha float64, a block, x []float64, beta float64, y []float64) {
	if beta == 0 {
		clear(y)
	}
	if transA {
		for j := range k {
			kernel.Axpy(alpha*x[j], a.at(j, 0).data[:m], y)
		}
		return
	}
	for i := range m {
		y[i] += alpha * kernel.Dot(x, a.at(i, 0).data)
	}
}

func half(n int) int { return (n/2 + 11) / 12 * 12 }

// addGram adds alpha × a aᵀ to the lower triangle of c, for a of n × k. It may
// also write above the diagonal.
func addGram(n, k int, alpha float64, a, c block) {
	if n <= 2*leaf {
		gemm(false, true, n, n, k, alpha, a, a, 1, c)
		return
	}
	h := half(n)
	addGram(h, k, alpha, a, c)
	gemm(false, true, n-h, h, k, alpha, a.at(h, 0), a, 1, c.at(h, 0))
	addGram(n-h, k, alpha, a.at(h, 0), c.at(h, h))
}

// lowerTimes sets c to l b, for a lower triangular l of size n and b of n × k.
func lowerTimes(n, k int, l, b, c block) {
	if n <= 2*leaf {
		gemm(false, false, n, k, n, 1, l, b, 0, c)
		return
	}
	h := half(n)
	lowerTimes(h, k, l, b, c)
	lowerTimes(n-h, k, l.at(h, h), b.at(h, 0), c.at(h, 0))
	gemm(false, false, n-h, k, h, 1, l.at(h, 0), b, 1, c.at(h, 0))
}

// invertFactor replaces the lower triangle of a = L Lᵀ with L⁻¹ and clears the
// upper one. A pivot below floor is raised to it. It returns the smallest pivot.
func invertFactor(n int, a block, floor float64) float64 {
	if n <= leaf {
		return invertSmallFactor(n, a, floor)
	}
	h := half(n)
	smallest := invertFactor(h, a, floor)
	below, product := block{make([]float64, (n-h)*h), h}, a.at(h, 0)
	gemm(false, true, n-h, h, h, 1, a.at(h, 0), a, 0, below)
	addGram(n-h, h, -1, below, a.at(h, h))
	smallest = math.Min(smallest, invertFactor(n-h, a.at(h, h), floor))
	gemm(false, false, n-h, h, h, -1, below, a, 0, product)
	lowerTimes(n-h, h, a.at(h, h), product, below)
	for i := range n - h {
		copy(product.at(i, 0).data[:h], below.at(i, 0).data)
	}
	for i := range h {
		clear(a.at(i, h).data[:n-h])
	}
	return smallest
}

func invertSmallFactor(n int, a block, floor float64) float64 {
	smallest := math.Inf(1)
	var factorRow [leaf]float64
	for i := range n {
		row := a.at(i, 0).data[:n]
		pivot := row[i]
		for j := range i {
			factorRow[j] = kernel.Dot(a.at(j, 0).data[:j+1], row[:j+1])
			pivot -= factorRow[j] * factorRow[j]
		}
		pivot = math.Max(pivot, floor)
		smallest = math.Min(smallest, pivot)
		clear(row)
		row[i] = 1 / math.Sqrt(pivot)
		for j := range i {
			kernel.Axpy(-factorRow[j]*row[i], a.at(j, 0).data[:j+1], row[:j+1])
		}
	}
	return smallest
}
