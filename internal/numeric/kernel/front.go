package kernel

import "math"

// The kernels of this file eliminate a tile of unknowns from a dense matrix F
// that is held as two upper triangles: "upper" of F and "lower" of Fᵀ, which
// are one and the same if F is symmetric. Entries left of the diagonal may hold
// anything.

// Invert sets the tile inverse to the transposed inverse of the leading tile
// of F, whose rows are ld apart, without pivoting. It returns the sum of the
// magnitudes in it and of the pivots' reciprocals, which is large or NaN when
// the inverse is in doubt.
func (s Set) Invert(inverse, upper, lower []float64, ld int) float64 {
	w := s.Width
	if size := (w-1)*ld + w; s.avx512() {
		return invertAVX512(first(inverse, w*w), first(upper, size), first(lower, size), ld)
	} else if s.native {
		return invertAVX2(first(inverse, w*w), first(upper, size), first(lower, size), ld)
	}
	for i := range w {
		for j := i; j < w; j++ {
			inverse[i*w+j] = lower[i*ld+j]
			inverse[j*w+i] = upper[i*ld+j]
		}
	}
	size := 0.0
	for k := range w {
		gaussJordanStep(inverse, w, k)
		size += math.Abs(inverse[k*w+k])
	}
	for _, v := range inverse[:w*w] {
		size += math.Abs(v)
	}
	return size
}

func gaussJordanStep(tile []float64, w, k int) {
	pivotRow := tile[k*w:][:w]
	reciprocal := 1 / pivotRow[k]
	pivotRow[k] = 1
	for j := range pivotRow {
		pivotRow[j] *= reciprocal
	}
	for i := range w {
		if i == k {
			continue
		}
		row := tile[i*w:][:w]
		factor := row[k]
		row[k] = 0
		for j, v := range pivotRow {
			row[j] -= factor * v
		}
	}
}

// Scale stores Width rows, ld apart, as one tile in each of the panels: those
// of upper in u, multiplied by the inverse that Invert found, and those of lower
// in l as they are.
func (s Set) Scale(u, l []float64, panels Panels, inverse, upper, lower []float64, ld int) {
	w := s.Width
	if !s.native {
		for column, tile := 0, 0; panels.Count > 0; column, tile = column+w, tile+panels.next(w*w) {
			for i := range w {
				copy(l[tile+i*w:][:w], lower[i*ld+column:])
				for j := 0; j < w; j += 4 {
					*(*[4]float64)(u[tile+i*w+j:]) = combine4(upper[column+j:], ld, inverse[i:], w, w)
				}
			}
		}
		return
	}
	stored, size := panels.lastStart(w*w)+w*w, (w-1)*ld+panels.Count*w
	pu, pl, pi, pUpper, pLower := first(u, stored), first(l, stored), first(inverse, w*w), first(upper, size), first(lower, size)
	if s.avx512() {
		scaleAVX512(pu, pl, pi, pUpper, pLower, ld, panels.Step, panels.MaxStep, panels.Count)
	} else {
		scaleAVX2(pu, pl, pi, pUpper, pLower, ld, panels.Step, panels.MaxStep, panels.Count)
	}
}

// combine4 sums k rows of four entries, ld apart, with weights stride apart.
func combine4(rows []float64, ld int, weights []float64, stride, k int) [4]float64 {
	var s0, s1, s2, s3 float64
	for p := range k {
		row, weight := (*[4]float64)(rows[p*ld:]), weights[p*stride]
		s0, s1, s2, s3 = s0+weight*row[0], s1+weight*row[1], s2+weight*row[2], s3+weight*row[3]
	}
	return [4]float64{s0, s1, s2, s3}
}

// Segment sends consecutive columns of a small matrix to one vector of columns
// in a larger one.
type Segment struct {
	Column     uint16 // the first column of the vector
	Start, End uint16 // the columns of the small matrix
	Lanes      uint16 // a bit for each column of the vector that gets one
}

// Segments appends to list the segments that send column i to places[i], which
// must ascend.
func (s Set) Segments(list []Segment, places []uint16) []Segment {
	for i, place := range places {
		lane := place % uint16(s.Width)
		if i == 0 || list[len(list)-1].Column != place-lane {
			list = append(list, Segment{Column: place - lane, Start: uint16(i)})
		}
		last := &list[len(list)-1]
		last.End, last.Lanes = uint16(i+1), last.Lanes|1<<lane
	}
	return list
}

// Triangles is a matrix F whose rows are Stride apart. If it has two Sides,
// each row of lower follows that of upper after half the stride.
type Triangles struct {
	Data          []float64
	Stride, Sides int
}

// Extend adds entry (i, j) of src, for from ≤ i < to and j ≥ i, to entry
// (places[i]-corner, places[j]-corner) of dst. The corner is a multiple of Width,
// segments are those of places, and src has a vector to spare at its end.
func (s Set) Extend(dst, src *Triangles, corner int, places []uint16, segments []Segment, from, to int) {
	shift := corner * (dst.Stride + 1)
	if !s.native {
		for i := from; i < to; i++ {
			for side := range dst.Sides {
				target, row := int(places[i])*dst.Stride+side*dst.Stride/2-shift, src.Data[i*src.Stride+side*src.Stride/2:]
				for j := i; j < len(places); j++ {
					dst.Data[target+int(places[j])] += row[j]
				}
			}
		}
		return
	}
	_ = dst.Data[int(places[from])-corner]
	pd, ps := first(dst.Data, (int(places[to-1])-corner+1)*dst.Stride), first(src.Data, to*src.Stride+s.Width)
	switch rows, list := &places[0], &segments[0].Column; {
	case s.avx512() && dst.Sides == 2:
		extend2AVX512(pd, dst.Stride, shift, ps, src.Stride, rows, from, to, list, len(segments))
	case s.avx512():
		extend1AVX512(pd, dst.Stride, shift, ps, src.Stride, rows, from, to, list, len(segments))
	case dst.Sides == 2:
		extend2AVX2(pd, dst.Stride, shift, ps, src.Stride, rows, from, to, list, len(segments))
	default:
		extend1AVX2(pd, dst.Stride, shift, ps, src.Stride, rows, from, to, list, len(segments))
	}
}
