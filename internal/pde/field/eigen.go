package field

import (
	"cmp"
	"context"
	"slices"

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
	referenceStream
)

const (
	// Beyond manyModes the shortcuts pay. They change the modes by rounding errors alone.
	manyModes = 100
	// A spectrum whose wanted part falls by less than this factor may not converge.
	// Then the modes depend on the method, which must therefore be the plain one.
	leastDecay = 20
)

// leadingEigenpairs returns descending eigenvalues and their vectors.
func leadingEigenpairs(ctx context.Context, op *operator, count int) (values []float64, vectors [][]float64, err error) {
	if len(op.inside) < 4*(count+block) {
		return nil, nil, spec.BadInput("the domain fills too little of its bounding box for %d modes; ask for fewer", count-spareModes)
	}
	if count > manyModes+spareModes {
		parities, each := op.parities(), count
		if len(parities) > 1 {
			// The even functions have somewhat more than their share of the leading modes.
			each = count/len(parities)*5/4 + block
		}
		if !slices.ContainsFunc(parities, func(s *parity) bool { return s.size < 4*(each+block) }) {
			values, vectors, err = solveApart(ctx, op, parities, each, count)
			if err != nil || values != nil && values[count-1] < values[0]/leastDecay {
				return values, vectors, err
			}
		}
	}
	return solveApart(ctx, op, []*parity{nil}, count, count)
}

// solveApart finds some eigenpairs in each subspace, and returns the count
// largest of them all, or none if a subspace may hold more of those. The
// subspaces are orthogonal, so one product with the sum of their blocks serves all.
func solveApart(ctx context.Context, op *operator, parities []*parity, each, count int) (values []float64, vectors [][]float64, err error) {
	n := len(op.inside)
	runs := make([]*lanczos, len(parities))
	for i, s := range parities {
		if s == nil {
			runs[i] = newLanczos(n, each, false)
		} else {
			runs[i] = newLanczos(s.size, each, true)
		}
	}
	sum := make([]float64, block*n)
	for slices.ContainsFunc(runs, func(l *lanczos) bool { return l.values == nil }) {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		clear(sum)
		for i, l := range runs {
			if l.values == nil {
				parities[i].addTo(sum, l.next)
			}
		}
		op.apply(sum, sum)
		for i, l := range runs {
			if l.values == nil {
				parities[i].reduce(l.next, sum)
				if err := l.step(); err != nil {
					return nil, nil, err
				}
			}
		}
	}
	values, vectors = mergeRuns(runs, parities, n, count)
	if slices.ContainsFunc(runs, func(l *lanczos) bool { return l.values[each-1] > max(values[count-1], noise*values[0]) }) {
		return nil, nil, nil
	}
	return values, vectors, nil
}

func mergeRuns(runs []*lanczos, parities []*parity, n, count int) (values []float64, vectors [][]float64) {
	type pair struct{ run, index int }
	var pairs []pair
	for i, l := range runs {
		for k := range l.values {
			pairs = append(pairs, pair{i, k})
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(runs[b.run].values[b.index], runs[a.run].values[a.index]) })
	for _, p := range pairs[:count] {
		l, vector := runs[p.run], make([]float64, n)
		parities[p.run].addTo(vector, l.vectors[p.index*l.n:][:l.n])
		values, vectors = append(values, l.values[p.index]), append(vectors, vector)
	}
	return values, vectors
}
