package kernel

// Trapezoid is a run of rows of a block upper triangular matrix T with a unit
// diagonal, together with the same rows of a block diagonal matrix D.
type Trapezoid struct {
	// Start is the first row, and Blocks > 0 the number of tiles down.
	Start, Blocks int
	// Border lists the later columns that have entries, in whole vectors.
	Border []int32
	// Panels holds what is above the diagonal: a panel for each vector of the
	// rows' own columns, then for each vector of Border.
	Panels []float64
	// Inverses holds the tiles of D, as Invert leaves them.
	Inverses []float64
}

// Tiles returns the number of tiles in the first count panels of a trapezoid
// that is blocks tiles high.
func Tiles(blocks, count int) int {
	own := min(blocks, count)
	return own*(own-1)/2 + (count-own)*blocks
}

// Diagonal says when a sweep multiplies a block of x by its tile of D⁻¹.
type Diagonal int

// The choices of Diagonal. Forward has the first two.
const (
	SkipDiagonal  Diagonal = iota
	DiagonalLast           // after the other blocks have been subtracted from it
	DiagonalFirst          // before
)

// Forward does the trapezoid's share of a substitution with Tᵀ and D. Every
// entry of the border must index x.
func (s Set) Forward(t *Trapezoid, x []float64, diagonal Diagonal) {
	w := s.Width
	if !s.native {
		s.forward(t, x, diagonal)
		return
	}
	pivots, inverses := first(x[t.Start:], t.Blocks*w), first(t.Inverses, t.Blocks*w*w)
	panels, border, borderBlocks := inverses, (*int32)(nil), s.Vectors(len(t.Border))
	if tiles := Tiles(t.Blocks, t.Blocks+borderBlocks); tiles > 0 {
		panels = first(t.Panels, tiles*w*w)
	}
	if borderBlocks > 0 {
		border = &t.Border[0]
	}
	if s.avx512() {
		forwardAVX512(panels, inverses, pivots, &x[0], border, t.Blocks, borderBlocks, int(diagonal))
	} else {
		forwardAVX2(panels, inverses, pivots, &x[0], border, t.Blocks, borderBlocks, int(diagonal))
	}
}

func (s Set) forward(t *Trapezoid, x []float64, diagonal Diagonal) {
	w := s.Width
	pivots, panel := x[t.Start:][:t.Blocks*w], t.Panels
	for column := 0; column < len(pivots)+len(t.Border); column += w {
		height := min(column, len(pivots))
		for j := 0; j < w && height > 0; j += 4 {
			for lane, sum := range combine4(panel[j:], w, pivots, 1, height) {
				x[t.index(column+j+lane, w)] -= sum
			}
		}
		panel = panel[height*w:]
		if column < len(pivots) && diagonal != SkipDiagonal {
			var product [maxWidth]float64
			for j := 0; j < w; j += 4 {
				*(*[4]float64)(product[j:]) = combine4(t.Inverses[column*w+j:], w, pivots[column:], 1, w)
			}
			copy(pivots[column:], product[:w])
		}
	}
}

// index returns the place in x of one of the trapezoid's columns.
func (t *Trapezoid) index(column, w int) int {
	if column < t.Blocks*w {
		return t.Start + column
	}
	return int(t.Border[column-t.Blocks*w])
}

// Backward does the trapezoid's share of a substitution with T and Dᵀ. Every
// entry of the border must index x. Sums is a tile of zeros for each block, and
// is left so.
func (s Set) Backward(t *Trapezoid, x, sums []float64, diagonal Diagonal) {
	w := s.Width
	if !s.native {
		s.backward(t, x, sums, diagonal)
		return
	}
	last := (t.Blocks - 1) * w
	pivots, inverses, lastSums := first(x[t.Start+last:], w), first(t.Inverses[last*w:], w*w), first(sums[last*w:], w*w)
	panels, border, borderBlocks := inverses, (*int32)(nil), s.Vectors(len(t.Border))
	if tiles := Tiles(t.Blocks, t.Blocks+borderBlocks); tiles > 0 {
		panels = first(t.Panels[(tiles-1)*w*w:], w*w)
	}
	if borderBlocks > 0 {
		border = &t.Border[len(t.Border)-w]
	}
	if s.avx512() {
		backwardAVX512(panels, inverses, pivots, &x[0], lastSums, border, t.Blocks, borderBlocks, int(diagonal))
	} else {
		backwardAVX2(panels, inverses, pivots, &x[0], lastSums, border, t.Blocks, borderBlocks, int(diagonal))
	}
}

func (s Set) backward(t *Trapezoid, x, sums []float64, diagonal Diagonal) {
	w := s.Width
	pivots := x[t.Start:][:t.Blocks*w]
	for column := len(pivots) + len(t.Border) - w; column >= 0; column -= w {
		if column < len(pivots) {
			s.finishBlock(pivots[column:][:w], sums[column:][:w], t.Inverses[column*w:], diagonal)
		}
		panel := t.Panels[Tiles(t.Blocks, s.Vectors(column))*w*w:]
		for j := 0; j < w; j += 4 {
			x0, x1, x2, x3 := x[t.index(column+j, w)], x[t.index(column+j+1, w)], x[t.index(column+j+2, w)], x[t.index(column+j+3, w)]
			for i := range sums[:min(column, len(pivots))] {
				row := (*[4]float64)(panel[i*w+j:])
				sums[i] += (row[0]*x0 + row[1]*x1) + (row[2]*x2 + row[3]*x3)
			}
		}
	}
}

func (s Set) finishBlock(block, sums, inverse []float64, diagonal Diagonal) {
	multiply := func() {
		var product [maxWidth]float64
		for i := range block {
			product[i] = s.dot(block, inverse[i*s.Width:])
		}
		copy(block, product[:])
	}
	if diagonal == DiagonalFirst {
		multiply()
	}
	s.axpy(-1, sums, block)
	clear(sums)
	if diagonal == DiagonalLast {
		multiply()
	}
}
