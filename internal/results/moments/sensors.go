package moments

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/spec"
)

// reading is the state at a point, as a weighted sum over a cell's corners.
type reading struct {
	nodes   []int32
	weights []float64
}

func (r reading) of(state []float64) (value float64) {
	for k, node := range r.nodes {
		value += r.weights[k] * state[node]
	}
	return value
}

// locate interpolates in the cell that a point is deepest in. A point that is
// near no cell reads its nearest node.
func locate(m spec.Mesh, point []float64) reading {
	d := m.Dimension
	at := func(node int32) []float64 { return m.Coordinates[d*int(node):][:d] }
	best, depth := reading{}, math.Inf(-1)
	for first := 0; m.Corners == d+1 && first < len(m.Cells); first += m.Corners {
		cell, near := m.Cells[first:first+m.Corners], true
		for axis := 0; axis < d && near; axis++ {
			low, high := math.Inf(1), math.Inf(-1)
			for _, node := range cell {
				low, high = min(low, at(node)[axis]), max(high, at(node)[axis])
			}
			slack := 1e-6 * (high - low)
			near = point[axis] >= low-slack && point[axis] <= high+slack
		}
		if !near {
			continue
		}
		// Barycentric coordinates sum to 1, and balance the corners about the point.
		system, unit := mat.NewDense(d+1, d+1, nil), mat.NewVecDense(d+1, nil)
		unit.SetVec(d, 1)
		for k, node := range cell {
			system.Set(d, k, 1)
			for axis, x := range at(node) {
				system.Set(axis, k, x-point[axis])
			}
		}
		var weights mat.VecDense
		if weights.SolveVec(system, unit) == nil && slices.Min(weights.RawVector().Data) > depth {
			best, depth = reading{cell, weights.RawVector().Data}, slices.Min(weights.RawVector().Data)
		}
	}
	if best.nodes != nil {
		return best
	}
	least := math.Inf(1)
	for node := range int32(spec.NodeCount(m)) {
		if distance := floats.Distance(at(node), point, 2); distance < least {
			best, least = reading{[]int32{node}, []float64{1}}, distance
		}
	}
	return best
}
