// Package span stores long vectors as short coordinates in a growing orthonormal
// basis. Gradients of a PDE lie close to a subspace whose dimension does not
// grow with the mesh, so this saves both memory and time.
//
// The basis only grows. Coordinates stay valid, with zeros implied at their end.
package span

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

const (
	// blockRows vectors share an allocation, so that growing copies nothing.
	blockRows = 16
	// groupRows vectors join the basis in one pass over it.
	groupRows = 8
	// rounding is the part of a vector that is never worth a basis vector.
	rounding = 2e-15
)

// Basis is orthonormal in the inner product of its space.
type Basis struct {
	space   *hilbert.Space
	blocks  [][]float64
	rank    int
	limit   int
	hashing *hashing
	scratch []float64
}

// New returns an empty basis that will hold at most limit vectors.
func New(space *hilbert.Space, limit int) *Basis {
	return &Basis{space: space, limit: min(limit, space.Size()), hashing: newHashing(space, firstWidth)}
}

// Rank is the number of basis vectors.
func (b *Basis) Rank() int { return b.rank }

// Capped reports that the limit keeps the basis from growing.
func (b *Basis) Capped() bool { return b.rank >= b.limit && b.limit < b.space.Size() }

// Add extends the basis until each vector is within about its tolerance of the
// span, and returns their coordinates. The map from vectors to coordinates is
// linear within one call. Only the few vectors that extend the basis cost more
// than one reading.
func (b *Basis) Add(vectors [][]float64, tolerances []float64) [][]float64 {
	for {
		images := b.hashing.images(vectors)
		flat, parts, known := slices.Concat(images...), make([][]float64, len(images)), b.rank
		b.hashing.along(parts, flat, 0)
		room := min(b.hashing.capacity(), b.limit) - b.rank
		chosen := b.hashing.farthest(images, parts, tolerances, room)
		for group := range slices.Chunk(chosen, groupRows) {
			b.extend(vectors, images, group)
		}
		if len(chosen) == room && b.hashing.capacity() < b.limit {
			b.rehash(2 * b.hashing.width)
			continue
		}
		for i, image := range images {
			if tolerances[i] < onePass*floats.Norm(image, 2) {
				return b.hashing.coordinates(images)
			}
		}
		b.hashing.along(parts, flat, known)
		return b.hashing.solve(parts)
	}
}

// Expand returns the vectors that have the given coordinates.
func (b *Basis) Expand(coordinates ...[]float64) [][]float64 {
	n := b.space.Size()
	flat := make([]float64, len(coordinates)*n)
	b.combine(flat, 1, coordinates)
	return slices.Collect(slices.Chunk(flat, n))
}

// Snapshot lists the basis. The hashing is rebuilt, to the same bits.
func (b *Basis) Snapshot(c *snapshot.Codec) {
	shape := struct{ Rank, Width int }{b.rank, b.hashing.width}
	snapshot.Value(c, &shape)
	n := b.space.Size()
	for i := 0; i < shape.Rank && c.Err() == nil; i++ {
		var vector []float64
		if !c.Loading() {
			vector = b.vector(i)
		}
		c.Floats(&vector)
		if c.Loading() && len(vector) == n {
			b.push(vector)
		}
	}
	if c.Loading() && c.Err() == nil {
		b.rehash(shape.Width)
	}
}

func (b *Basis) vector(i int) []float64 {
	n := b.space.Size()
	return b.blocks[i/blockRows][i%blockRows*n:][:n]
}

func (b *Basis) push(vector []float64) {
	if b.rank%blockRows == 0 {
		b.blocks = append(b.blocks, make([]float64, min(blockRows, len(vector)-b.rank)*len(vector)))
	}
	copy(b.vector(b.rank), vector)
	b.rank++
}

func (b *Basis) rehash(width int) {
	b.hashing = newHashing(b.space, width)
	for i := range b.rank {
		b.hashing.follow(b.vector(i))
	}
}

// combine adds to each row of dst a multiple of the vector with its coordinates.
func (b *Basis) combine(dst []float64, factor float64, coordinates [][]float64) {
	if len(coordinates) == 0 {
		return
	}
	n := b.space.Size()
	weights := make([]float64, len(coordinates)*b.rank)
	for i, c := range coordinates {
		copy(weights[i*b.rank:], c)
	}
	for k, block := range b.blocks {
		from := k * blockRows
		kernel.Gemm(false, false, len(coordinates), n, min(blockRows, b.rank-from), factor, weights[from:], b.rank, block, n, 1, dst, n)
	}
}

// extend appends the parts of some vectors that are new. The hashing removes
// nearly all that is old, after which one exact projection is enough.
func (b *Basis) extend(vectors, images [][]float64, group []int) {
	n, count := b.space.Size(), len(group)
	if b.scratch == nil {
		b.scratch = make([]float64, 2*groupRows*n)
	}
	rows, duals := b.scratch[:count*n], b.scratch[groupRows*n:]
	row := func(matrix []float64, i int) []float64 { return matrix[i*n:][:n] }
	picked := make([][]float64, count)
	for i, index := range group {
		copy(row(rows, i), vectors[index])
		picked[i] = images[index]
	}
	b.combine(rows, -1, b.hashing.coordinates(picked))
	images = b.hashing.images(slices.Collect(slices.Chunk(rows, n)))
	for i, image := range images {
		for j, earlier := range images[:i] {
			part := kernel.Dot(earlier, image)
			kernel.Axpy(-part, earlier, image)
			kernel.Axpy(-part, row(rows, j), row(rows, i))
		}
		if length := floats.Norm(image, 2); length > 0 {
			floats.Scale(1/length, image)
			floats.Scale(1/length, row(rows, i))
		}
		b.space.Apply(row(duals, i), row(rows, i))
	}

	// The rows are now far from dependent, so their Gram matrix with the basis and
	// each other gives the exact Gram-Schmidt process to full precision.
	old := b.rank
	overlaps := make([][]float64, count)
	flat := make([]float64, count*old)
	for k, block := range b.blocks {
		from := k * blockRows
		kernel.Gemm(false, true, count, min(blockRows, old-from), n, 1, duals, n, block, n, 0, flat[from:], old)
	}
	for i := range overlaps {
		overlaps[i] = flat[i*old:][:old]
	}
	b.combine(rows, -1, overlaps)
	for i := range count {
		vector, dual := row(rows, i), row(duals, i)
		removed := Dot(overlaps[i], overlaps[i])
		for j := old; j < b.rank; j++ {
			part := kernel.Dot(dual, b.vector(j))
			kernel.Axpy(-part, b.vector(j), vector)
			removed += part * part
		}
		if square := kernel.Dot(dual, vector); square > 1e-6*removed {
			floats.Scale(1/math.Sqrt(square), vector)
			b.push(vector)
			b.hashing.follow(vector)
		}
	}
}

// Project returns the coordinates of the orthogonal projection of x, given Mx.
func (b *Basis) Project(dual []float64) []float64 {
	coordinates := make([]float64, b.rank)
	for i := range coordinates {
		coordinates[i] = kernel.Dot(b.vector(i), dual)
	}
	return coordinates
}
