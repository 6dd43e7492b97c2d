package field

import (
	"math"
	"math/bits"
	"slices"
)

// parity is the subspace of the vectors that are even or odd under each mirror
// symmetry of the domain. The operator maps it to itself, so its eigenproblem
// stands alone. Nil is the whole space.
type parity struct {
	size int
	// Entry k of a whole vector is factors[k] times entry members[k] of a reduced one. The map keeps lengths.
	members []int
	factors []float64
}

// mirrorAxes returns a bit for each axis along which the weights are symmetric.
func (g *grid) mirrorAxes() (axes uint) {
	const rounding = 1e-10
	for axis := range g.dimension {
		symmetric := true
		for p, weight := range g.weights {
			index := g.indices(p)
			index[axis] = g.points[axis] - 1 - index[axis]
			symmetric = symmetric && math.Abs(weight-g.weights[g.point(index)]) <= rounding*weight
		}
		if symmetric {
			axes |= 1 << axis
		}
	}
	return axes
}

// parities divides the space by the domain's symmetries.
func (op *operator) parities() (list []*parity) {
	mirrors := op.grid.mirrorAxes()
	for odd := range uint(8) {
		if odd&^mirrors == 0 {
			list = append(list, op.parity(mirrors, odd))
		}
	}
	return list
}

func (op *operator) parity(mirrors, odd uint) *parity {
	g := op.grid
	s := &parity{members: make([]int, len(op.inside)), factors: make([]float64, len(op.inside))}
	for k, p := range op.inside {
		index := g.indices(p)
		var reflected, onMirror uint
		for axis, i := range index {
			switch image := g.points[axis] - 1 - i; {
			case mirrors>>axis&1 == 0:
			case image < i:
				index[axis], reflected = image, reflected|1<<axis
			case image == i:
				onMirror |= 1 << axis
			}
		}
		if odd&onMirror != 0 {
			continue
		}
		images := 1 << bits.OnesCount(mirrors&^onMirror)
		s.factors[k] = float64(1-bits.OnesCount(odd&reflected)%2*2) / math.Sqrt(float64(images))
		if original, _ := slices.BinarySearch(op.inside, g.point(index)); original < k {
			s.members[k] = s.members[original]
		} else {
			s.members[k] = s.size
			s.size++
		}
	}
	return s
}

// addTo adds reduced vectors, stored one after another, to whole ones.
func (s *parity) addTo(whole, reduced []float64) {
	if s == nil {
		copy(whole, reduced)
		return
	}
	for vector := range slices.Chunk(reduced, s.size) {
		for k, member := range s.members {
			whole[k] += s.factors[k] * vector[member]
		}
		whole = whole[len(s.members):]
	}
}

// reduce is the transpose of addTo: it keeps the subspace's part of whole vectors.
func (s *parity) reduce(reduced, whole []float64) {
	if s == nil {
		copy(reduced, whole)
		return
	}
	clear(reduced)
	for vector := range slices.Chunk(reduced, s.size) {
		for k, member := range s.members {
			vector[member] += s.factors[k] * whole[k]
		}
		whole = whole[len(s.members):]
	}
}
