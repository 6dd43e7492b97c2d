package poly

import (
	"encoding/binary"
	"slices"
)

// Factor is one parameter's polynomial in a product. Its fields are a stored format.
type Factor struct{ Parameter, Degree int }

// Index names a tensor-product polynomial by its factors of positive degree, in
// the order of the parameters. The empty Index is the constant 1. Its cost does
// not depend on the number of parameters, and nothing changes it in place.
type Index []Factor

// Degree returns the degree in one parameter.
func (x Index) Degree(parameter int) int {
	for _, f := range x {
		if f.Parameter == parameter {
			return f.Degree
		}
	}
	return 0
}

// TotalDegree returns the sum of the degrees.
func (x Index) TotalDegree() int {
	total := 0
	for _, f := range x {
		total += f.Degree
	}
	return total
}

// With returns the index that has the given degree in one parameter.
func (x Index) With(parameter, degree int) Index {
	at, found := slices.BinarySearchFunc(x, parameter, func(f Factor, p int) int { return f.Parameter - p })
	result := append(make(Index, 0, len(x)+1), x[:at]...)
	if degree > 0 {
		result = append(result, Factor{parameter, degree})
	}
	if found {
		at++
	}
	return append(result, x[at:]...)
}

// Raised returns the index that is one degree higher in a parameter.
func (x Index) Raised(parameter int) Index { return x.With(parameter, x.Degree(parameter)+1) }

// Parents returns the indices that are one degree lower in one parameter. A set
// is downward closed if it holds the parents of each of its indices.
func (x Index) Parents() []Index {
	parents := make([]Index, len(x))
	for i, f := range x {
		parents[i] = x.With(f.Parameter, f.Degree-1)
	}
	return parents
}

// Key is equal for equal indices only, for use in maps.
func (x Index) Key() string {
	key := make([]byte, 0, 32)
	for _, f := range x {
		key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(f.Parameter)), uint64(f.Degree))
	}
	return string(key)
}

// Sobol returns each parameter's first-order and total share of the variance of
// an expansion, given the squared norm of each index's coefficient. Both are nil
// if the expansion is constant.
func Sobol(parameters int, indices []Index, squaredNorms []float64) (firstOrder, total []float64) {
	variance := 0.0
	for i, x := range indices {
		if len(x) > 0 {
			variance += squaredNorms[i]
		}
	}
	if !(variance > 0) {
		return nil, nil
	}
	firstOrder, total = make([]float64, parameters), make([]float64, parameters)
	for i, x := range indices {
		share := squaredNorms[i] / variance
		for _, f := range x {
			total[f.Parameter] += share
		}
		if len(x) == 1 {
			firstOrder[x[0].Parameter] += share
		}
	}
	return firstOrder, total
}
