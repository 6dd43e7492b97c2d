// Package kernel holds the dense loops that the solvers and the optimizer
// spend their time in.
package kernel

import "math"

// Dot returns the sum of x[i]*y[i] over x.
func Dot(x, y []float64) float64 {
	y = y[:len(x)]
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Axpy adds a*x to the first len(x) entries of y.
func Axpy(a float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

// Exp sets dst[i] to exp(x[i]) over x. The two may be the same slice.
func Exp(dst, x []float64) {
	for i, v := range x {
		dst[i] = math.Exp(v)
	}
}

// Gemm sets the m×n matrix C to alpha*op(A)*op(B) + beta*C. All are row-major.
func Gemm(transA, transB bool, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	ai, ap := lda, 1
	if transA {
		ai, ap = 1, lda
	}
	for i := range m {
		row := c[i*ldc:][:n]
		if beta == 0 {
			clear(row)
		}
		for j := range row {
			row[j] *= beta
		}
		for p := range k {
			s := alpha * a[i*ai+p*ap]
			if !transB {
				Axpy(s, b[p*ldb:][:n], row)
				continue
			}
			for j := range row {
				row[j] += s * b[j*ldb+p]
			}
		}
	}
}
