package reduced

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/hierarchy"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// splitRounding is the part of a vector that splitting it into layers may leave in the wrong one.
const splitRounding = 1e-13

// Basis is one orthonormal basis for the vectors of all levels. Each vector is split
// into its part on the coarsest level and the detail that each finer one adds. These
// are orthogonal, as in a wavelet basis, and each layer is stored on its own level, so
// a coarse vector costs nothing on a fine mesh.
type Basis struct {
	levels hierarchy.Hierarchy
	// layers go by level. One whose control the next coarser level shares is nil.
	layers []*span.Basis
	// owners has the layer of each coordinate.
	owners []int
}

func newBasis(levels hierarchy.Hierarchy, bytes float64) *Basis {
	b, entries := &Basis{levels: levels, layers: make([]*span.Basis, len(levels))}, 0
	for k, l := range levels {
		if b.hasLayer(k) {
			entries += l.Space.Size()
		}
	}
	for k, l := range levels {
		if b.hasLayer(k) {
			b.layers[k] = span.New(l.Space, int(min(bytes/8/float64(entries), math.MaxInt32)))
		}
	}
	return b
}

func (b *Basis) hasLayer(k int) bool { return k == len(b.levels)-1 || !b.levels[k+1].SharesControl() }

// Rank is the number of coordinates.
func (b *Basis) Rank() int { return len(b.owners) }

// Capped reports that the memory budget keeps the basis from growing.
func (b *Basis) Capped() bool {
	for _, layer := range b.layers {
		if layer != nil && layer.Capped() {
			return true
		}
	}
	return false
}

// Snapshot lists the layers.
func (b *Basis) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &b.owners)
	for _, layer := range b.layers {
		if layer != nil {
			layer.Snapshot(c)
		}
	}
}

// LoadPlain reads a span.Basis as the only layer.
func (b *Basis) LoadPlain(c *snapshot.Codec) {
	b.layers[0].Snapshot(c)
	b.owners = make([]int, b.layers[0].Rank())
}

// Exact returns the coordinates of a vector on a level, to rounding.
func (b *Basis) Exact(level int, vector []float64) []float64 {
	return b.Add(level, [][]float64{vector}, []float64{0})[0]
}

// Add extends the basis until each vector of a level is within about its tolerance
// of the span, and returns their coordinates.
func (b *Basis) Add(level int, vectors [][]float64, tolerances []float64) [][]float64 {
	last := len(b.levels) - 1
	coordinates := make([][]float64, len(vectors))
	for k := level; k <= last; k++ {
		if b.layers[k] == nil {
			continue
		}
		own, allowed := vectors, tolerances
		if k < last {
			own, vectors, allowed = b.split(k, vectors, tolerances)
		}
		known := b.layers[k].Rank()
		parts := b.layers[k].Add(own, allowed)
		for range b.layers[k].Rank() - known {
			b.owners = append(b.owners, k)
		}
		for i, part := range parts {
			coordinates[i] = b.scatter(coordinates[i], k, part)
		}
	}
	return coordinates
}

// split returns the vectors' details on a level with their tolerances, and their projections on the next.
func (b *Basis) split(k int, vectors [][]float64, tolerances []float64) (details, coarse [][]float64, allowed []float64) {
	for i, x := range vectors {
		// PᵀMP is definite, and the span of whatever is returned is as good.
		projected, _ := b.levels.Restrict(x, k)
		detail := b.levels.Prolong(projected, k+1, k)
		details, coarse = append(details, floats.SubTo(detail, x, detail)), append(coarse, projected)
		allowed = append(allowed, max(tolerances[i], splitRounding*b.levels[k+1].Space.Norm(projected)))
	}
	return details, coarse, allowed
}

// scatter puts a layer's own coordinates in their places.
func (b *Basis) scatter(coordinates []float64, layer int, part []float64) []float64 {
	if len(part) == len(b.owners) {
		return part
	}
	coordinates = append(coordinates, make([]float64, len(b.owners)-len(coordinates))...)
	for i, owner := range b.owners {
		if owner == layer && len(part) > 0 {
			coordinates[i], part = part[0], part[1:]
		}
	}
	return coordinates
}

// Expand returns the projections on a level of the vectors with the given coordinates.
func (b *Basis) Expand(level int, coordinates ...[]float64) [][]float64 {
	var vectors [][]float64
	for k := len(b.levels) - 1; k >= level; k-- {
		if b.layers[k] == nil {
			continue
		}
		parts := make([][]float64, len(coordinates))
		for i, c := range coordinates {
			for j, x := range c[:min(len(c), len(b.owners))] {
				if b.owners[j] == k {
					parts[i] = append(parts[i], x)
				}
			}
		}
		own := b.layers[k].Expand(parts...)
		for i, coarse := range vectors {
			floats.Add(own[i], b.levels.Prolong(coarse, k+1, k))
		}
		vectors = own
	}
	return vectors
}

// Project returns the coordinates of the orthogonal projection of x on a level, given Mx.
func (b *Basis) Project(level int, dual []float64) (coordinates []float64) {
	for k := level; k < len(b.levels); k++ {
		if k > level {
			dual = b.levels.Transposed(dual, k-1, k)
		}
		if b.layers[k] != nil {
			coordinates = b.scatter(coordinates, k, b.layers[k].Project(dual))
		}
	}
	return coordinates
}

// Detail returns the part of a vector that a level cannot represent.
func (b *Basis) Detail(level int, coordinates []float64) []float64 {
	detail := make([]float64, len(coordinates))
	for j, x := range coordinates {
		if b.owners[j] < level {
			detail[j] = x
		}
	}
	return detail
}
