package sparse

import (
	"context"
	"runtime"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// frontal is the factorization A = (D + Lᵀ)(I + U), without pivoting. D is block
// diagonal, and L and U are strictly block upper triangular. For a symmetric
// matrix L = DU, and is not kept.
type frontal struct {
	*schedule
	storage       *storage
	u, l          []float64
	inverses      []float64 // of the tiles of D
	rows          []float64 // the block being eliminated
	stack         []float64 // remainders that wait for their parent
	x, sums       []float64 // for substitution
	cursors       []int     // how many rows of each child have been taken in
	largestInvert float64   // the most that Invert returned; NaN after a breakdown
}

func newFrontal(p *schedule) *frontal {
	f := &frontal{schedule: p}
	f.storage = allocate(f.requests()...)
	return f
}

func (s *frontal) requests() []request {
	w, lower := s.kernels.Width, s.factorSize
	if s.sides == 1 {
		lower = s.largest
	}
	return []request{
		{&s.u, s.factorSize}, {&s.l, lower}, {&s.inverses, s.steps * w},
		{&s.rows, w * s.stride(s.widest)}, {&s.stack, s.stackSize},
		{&s.x, s.steps + w}, {&s.sums, s.tallest * w},
	}
}

// pollInterval is the number of fronts between looks at the context. Large
// fronts always look.
const (
	pollInterval = 256
	largeFront   = 16 // blocks
)

// factor eliminates all fronts. The padding gets scale on its diagonal.
func (s *frontal) factor(ctx context.Context, values []float64, scale float64) error {
	defer runtime.KeepAlive(s.storage)
	s.largestInvert = 0
	for i := range s.fronts {
		f := &s.fronts[i]
		if i%pollInterval == 0 || f.blocks >= largeFront {
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		u, l := s.u[f.factor:], s.l
		if s.sides == 2 {
			l = l[f.factor:]
		}
		s.cursors = filled(s.cursors, len(f.children), 0)
		s.eliminatePivots(f, u, l, values, scale)
		s.formRemainder(f, u, l)
	}
	return nil
}

// inDoubt says that a pivot was so far below scale that the matrix may be
// singular, or the factors useless.
func (s *frontal) inDoubt(scale float64) bool { return !(s.largestInvert*scale < 1e8) }

// eliminatePivots assembles, updates and stores the pivots' rows, a block at a
// time, so that a block stays in the cache throughout.
func (s *frontal) eliminatePivots(f *front, u, l, values []float64, scale float64) {
	k, blocks := s.kernels, int(f.blocks)
	w, tile := k.Width, k.Width*k.Width
	count, firstBlock := blocks+k.Vectors(len(f.border)), k.Vectors(int(f.start))
	for b := range blocks {
		rows := kernel.Triangles{Data: s.rows, Stride: s.stride((count - b) * w), Sides: s.sides}
		panel := kernel.Tiles(blocks, b) * tile
		if b == 0 {
			clear(rows.Data[:w*rows.Stride])
		} else {
			s.update(&rows, 0, u, l, panel, panel, kernel.Panels{Count: count - b, Step: b * tile, MaxStep: blocks * tile}, b*w)
		}
		s.takeIn(f, &rows, b*w, (b+1)*w)
		for _, e := range s.entries[s.blockStart[firstBlock+b]:s.blockStart[firstBlock+b+1]] {
			rows.Data[e.to] += values[e.from]
		}
		for i := len(s.order) - (firstBlock+b)*w; i < w; i++ {
			rows.Data[i*rows.Stride+i] = scale
		}
		upper, lower := rows.Data, rows.Data[(s.sides-1)*rows.Stride/2:]
		inverse := s.inverses[(firstBlock+b)*tile:]
		s.largestInvert = max(s.largestInvert, k.Invert(inverse, upper, lower, rows.Stride))
		if b+1 < count {
			next := (kernel.Tiles(blocks, b+1) + b) * tile
			later := kernel.Panels{Count: count - b - 1, Step: (b + 1) * tile, MaxStep: blocks * tile}
			k.Scale(u[next:], l[next:], later, inverse, upper[w:], lower[w:], rows.Stride)
		}
	}
}

// update sets a block of rows, from an offset on, to what the first depth
// pivots take from it. The panels of its own columns are at row, and those of
// the columns to set start at column.
func (s *frontal) update(m *kernel.Triangles, offset int, u, l []float64, row, column int, panels kernel.Panels, depth int) {
	s.kernels.Update(m.Data[offset:], m.Stride, l[row:], u[column:], panels, depth, false)
	if s.sides == 2 {
		s.kernels.Update(m.Data[offset+m.Stride/2:], m.Stride, u[row:], l[column:], panels, depth, false)
	}
}

func (s *frontal) formRemainder(f *front, u, l []float64) {
	w, pivots, count := s.kernels.Width, s.pivots(f), s.kernels.Vectors(len(f.border))
	remainder := kernel.Triangles{Data: s.stack[f.remainder:], Stride: s.stride(len(f.border)), Sides: s.sides}
	first, step := kernel.Tiles(int(f.blocks), int(f.blocks))*w*w, pivots*w
	for b := range count {
		panel := first + b*step
		s.update(&remainder, b*w*(remainder.Stride+1), u, l, panel, panel, kernel.Panels{Count: count - b, Step: step, MaxStep: step}, pivots)
		// Long rows are finished while they are in the cache, short ones all at once.
		if b == count-1 || (count-b)*w > 48 {
			s.takeIn(f, &remainder, pivots, pivots+(b+1)*w)
		}
	}
}

// takeIn adds the children's next rows, up to row end of the front, to the part
// of it that starts at corner.
func (s *frontal) takeIn(f *front, part *kernel.Triangles, corner, end int) {
	for i := range f.children {
		c := &f.children[i]
		from, to := s.cursors[i], len(c.places)
		if from == to {
			continue
		}
		if int(c.places[to-1]) >= end {
			for to = from; int(c.places[to]) < end; {
				to++
			}
		}
		if from < to {
			remainder := kernel.Triangles{Data: s.stack[c.remainder:], Stride: int(c.stride), Sides: s.sides}
			s.kernels.Extend(part, &remainder, corner, c.places, c.segments, from, to)
			s.cursors[i] = to
		}
	}
}

// substitute sets x to A⁻¹b or A⁻ᵀb. The two may be the same slice.
func (s *frontal) substitute(x, b []float64, transposed bool) {
	defer runtime.KeepAlive(s.storage)
	down, downDiagonal, up, upDiagonal := s.l, kernel.DiagonalLast, s.u, kernel.SkipDiagonal
	if s.sides == 1 {
		down, downDiagonal, upDiagonal = s.u, kernel.SkipDiagonal, kernel.DiagonalFirst
	} else if transposed {
		down, downDiagonal, up, upDiagonal = s.u, kernel.SkipDiagonal, s.l, kernel.DiagonalLast
	}
	work := s.x[:len(s.order)]
	for step, i := range s.order {
		work[step] = b[i]
	}
	clear(s.x[len(work):])
	var t kernel.Trapezoid
	for i := range s.fronts {
		s.view(&t, &s.fronts[i], down)
		s.kernels.Forward(&t, s.x, downDiagonal)
	}
	for i := len(s.fronts) - 1; i >= 0; i-- {
		s.view(&t, &s.fronts[i], up)
		s.kernels.Backward(&t, s.x, s.sums, upDiagonal)
	}
	for step, i := range s.order {
		x[i] = work[step]
	}
}

func (s *frontal) view(t *kernel.Trapezoid, f *front, factor []float64) {
	t.Start, t.Blocks, t.Border = int(f.start), int(f.blocks), f.border
	t.Panels, t.Inverses = factor[f.factor:], s.inverses[t.Start*s.kernels.Width:]
}
