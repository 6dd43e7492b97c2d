package field

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// lanczos is the block Lanczos method with full reorthogonalization (Golub and
// Van Loan, Matrix Computations, section 10.3), for vectors of length n. Its
// caller multiplies next by the operator, and calls step, until there are values.
type lanczos struct {
	n, count int
	// The basis grows to at most limit vectors, and convergence is next tested at the size check.
	limit, check int
	// local skips the first of the two orthogonalizations against the blocks that are orthogonal in exact arithmetic.
	local       bool
	basis, next []float64
	projected   *mat.SymDense

	// values descend, and vectors holds theirs one after another.
	values, vectors []float64
}

func newLanczos(n, count int, local bool) *lanczos {
	// A nearly flat spectrum converges slowly, but then any of its vectors serve
	// about as well, and stopping at a fixed size is just as repeatable.
	limit := min(n-block, 3*count+800) / block * block
	l := &lanczos{
		n: n, count: count, limit: limit, check: 2 * count, local: local, projected: mat.NewSymDense(limit, nil),
		basis: make([]float64, 0, min(limit, 3*count+10*block)*n), next: make([]float64, block*n),
	}
	rng := draw.Source(0, startStream, 0)
	for i := range l.next {
		l.next[i] = rng.Float64() - 0.5
	}
	orthonormalize(l.next, n)
	l.basis = append(l.basis, l.next...)
	return l
}

func (l *lanczos) step() error {
	n, size, first := l.n, len(l.basis)/l.n, 0
	if l.local {
		first = max(0, size-2*block)
	}
	for k, product := range project(l.next, l.basis[first*n:], n) {
		l.projected.SetSym(first+k%(size-first), size-block+k/(size-first), product)
	}
	if size >= l.check || size == l.limit {
		l.check += l.check / 3
		values, coordinates, err := ritzPairs(l.projected.SliceSym(0, size), l.count)
		if err != nil {
			return err
		}
		if size == l.limit || converged(values, coordinates, l.next) {
			l.values, l.vectors = values, make([]float64, l.count*n)
			kernel.Gemm(false, false, l.count, n, size, 1, coordinates, size, l.basis, n, 0, l.vectors, n)
			return nil
		}
	}
	// Once the spectrum has run out, only rounding errors are left of the block,
	// and scaling them up brings back parts of the basis.
	orthonormalize(l.next, n)
	project(l.next, l.basis, n)
	orthonormalize(l.next, n)
	l.basis = append(l.basis, l.next...)
	return nil
}

// project removes the basis from a block, and returns the products, a row for each of its vectors.
func project(vectors, basis []float64, n int) []float64 {
	size := len(basis) / n
	products := make([]float64, block*size)
	kernel.Gemm(false, true, block, size, n, 1, vectors, n, basis, n, 0, products, size)
	kernel.Gemm(false, false, block, n, size, -1, products, size, basis, n, 1, vectors, n)
	return products
}

// orthonormalize is Gram–Schmidt, done twice, on vectors of length n stored one after another.
func orthonormalize(vectors []float64, n int) {
	for at := 0; at < len(vectors); at += n {
		v := vectors[at : at+n]
		for range 2 {
			for earlier := range slices.Chunk(vectors[:at], n) {
				kernel.Axpy(-kernel.Dot(earlier, v), earlier, v)
			}
		}
		if norm := math.Sqrt(kernel.Dot(v, v)); norm > 0 {
			floats.Scale(1/norm, v)
		}
	}
}

// ritzPairs returns the largest eigenvalues of a small matrix, and their vectors as rows.
func ritzPairs(projected mat.Symmetric, count int) (values, coordinates []float64, err error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(projected, true) {
		return nil, nil, errors.New("the eigenvalues of the covariance did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values = eigen.Values(nil)
	for k := range count {
		coordinates = append(coordinates, mat.Col(nil, len(values)-1-k, &vectors)...)
	}
	slices.Reverse(values)
	return values[:count], coordinates, nil
}

// converged measures the residuals, which combine what the last block left outside the basis.
func converged(values, coordinates, leftover []float64) bool {
	size, n := len(coordinates)/len(values), len(leftover)/block
	residual := make([]float64, n)
	for k, value := range values {
		clear(residual)
		for j, c := range coordinates[(k+1)*size-block : (k+1)*size] {
			kernel.Axpy(c, leftover[j*n:(j+1)*n], residual)
		}
		if math.Sqrt(kernel.Dot(residual, residual)) > 1e-9*value+1e-14*values[0] {
			return false
		}
	}
	return true
}
