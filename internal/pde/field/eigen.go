package field

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// block vectors are added at a time, which finds eigenvalues repeated as often.
	block = 8
	// spareModes show where a repeated eigenvalue ends if the last mode has one.
	spareModes = block
	// noise is the eigenvalue, relative to the first, below which a mode is left zero.
	noise = 1e-11
)

// The streams of fixed random numbers. They define the modes' signs, and must not change.
const (
	startStream = iota
	probeStream
)

// leadingEigenpairs runs block Lanczos with full reorthogonalization. It returns
// descending eigenvalues and their vectors.
func leadingEigenpairs(ctx context.Context, op *operator, count int) (values []float64, vectors [][]float64, err error) {
	n := len(op.inside)
	if n < 4*(count+block) {
		return nil, nil, spec.BadInput("the domain fills too little of its bounding box for %d modes; ask for fewer", count-spareModes)
	}
	// A nearly flat spectrum converges slowly, but then any of its vectors serve
	// about as well, and stopping at a fixed size is just as repeatable.
	limit := min(n-block, 3*count+800) / block * block
	projected := mat.NewSymDense(limit, nil)
	basis, next := make([]float64, 0, (2*count+10*block)*n), make([]float64, block*n)
	rng := draw.Source(0, startStream, 0)
	for i := range next {
		next[i] = rng.Float64() - 0.5
	}
	orthonormalize(next, n)
	for size, check := block, 2*count; ; size += block {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		basis = append(basis, next...)
		op.apply(next, basis[(size-block)*n:])
		for k, product := range project(next, basis, n) {
			projected.SetSym(k%size, size-block+k/size, product)
		}
		if size >= check || size == limit {
			check += check / 3
			values, coordinates, err := ritzPairs(projected.SliceSym(0, size), count)
			if err != nil {
				return nil, nil, err
			}
			if size == limit || converged(values, coordinates, next) {
				flat := make([]float64, count*n)
				kernel.Gemm(false, false, count, n, size, 1, coordinates, size, basis, n, 0, flat, n)
				return values, slices.Collect(slices.Chunk(flat, n)), nil
			}
		}
		// Once the spectrum has run out, only rounding errors are left of the block,
		// and scaling them up brings back parts of the basis.
		orthonormalize(next, n)
		project(next, basis, n)
		orthonormalize(next, n)
	}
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

// canonical fixes what the eigenproblem leaves to rounding errors: each vector's
// sign, and the basis within a cluster of equal or nearly equal eigenvalues. It
// returns the vectors that operator.extend turns into modes, and their variances.
// Rotating a cluster's scaled modes leaves their covariance as it was.
func canonical(op *operator, values []float64, vectors [][]float64, modes int) (sources [][]float64, shares []float64) {
	for len(values) > 1 && values[len(values)-1] < noise*values[0] {
		values = values[:len(values)-1]
	}
	for first := 0; first < min(modes, len(values)); {
		end := clusterEnd(values, first, modes, len(values) < len(vectors))
		size := end - first
		// The new basis is the projections of fixed probes, made orthonormal in turn.
		rotation := make([]float64, 0, size*size)
		for k := range size {
			probe := op.probe(k)
			for _, v := range vectors[first:end] {
				rotation = append(rotation, kernel.Dot(probe, v))
			}
		}
		orthonormalize(rotation, size)
		for row := range slices.Chunk(rotation[:size*min(size, modes-first)], size) {
			source, share := make([]float64, len(op.inside)), 0.0
			for k, c := range row {
				kernel.Axpy(c/math.Sqrt(values[first+k]), vectors[first+k], source)
				share += c * c * values[first+k]
			}
			sources, shares = append(sources, source), append(shares, share)
		}
		first = end
	}
	return sources, shares
}

// clusterEnd returns the index after the cluster that starts at first. Rounding
// mixes two modes by about 1e-16 over their separation. If the list is not
// complete and the cluster outlasts it, it ends at the widest gap among the spare modes.
func clusterEnd(values []float64, first, modes int, complete bool) int {
	const distinct = 1e-5
	separation := func(k int) float64 { return (values[k-1] - values[k]) / math.Sqrt(values[k-1]*values[0]) }
	widest := len(values)
	for k := first + 1; k < len(values); k++ {
		if separation(k) > distinct {
			return k
		}
		if !complete && k >= modes && (widest == len(values) || separation(k) > separation(widest)) {
			widest = k
		}
	}
	return widest
}

// probe is a fixed positive function with no symmetry, so the first mode comes out positive.
func (op *operator) probe(index int) []float64 {
	probe := make([]float64, len(op.inside))
	for k, p := range op.inside {
		probe[k] = op.roots[k] * draw.Source(uint64(index), probeStream, uint64(p)).Float64()
	}
	return probe
}
