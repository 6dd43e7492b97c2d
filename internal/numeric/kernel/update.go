package kernel

// Panels locates consecutive panels in a slice. The second starts Step entries
// after the first, and each later distance is a tile longer, up to MaxStep: the
// shape of a trapezoid stored by columns.
type Panels struct{ Count, Step, MaxStep int }

// next returns the distance to the next panel, and drops the first.
func (p *Panels) next(tile int) int {
	step := p.Step
	p.Count, p.Step = p.Count-1, min(step+tile, p.MaxStep)
	return step
}

// lastStart returns the offset of the last panel.
func (p Panels) lastStart(tile int) int {
	offset := 0
	for p.Count > 1 && p.Step < p.MaxStep {
		offset += p.next(tile)
	}
	return offset + (p.Count-1)*p.Step
}

// Update subtracts AᵀB from C, or sets C to -AᵀB unless keep. A is the first
// k > 0 rows of one panel, B those of one or more panels side by side, and C
// has Width rows, ld apart.
func (s Set) Update(c []float64, ld int, a, b []float64, panels Panels, k int, keep bool) {
	w := s.Width
	if !s.native {
		for column := 0; panels.Count > 0; column += w {
			for i := 0; i < w; i += 2 {
				for j := 0; j < w; j += 4 {
					update2x4(c[i*ld+column+j:], ld, a[i:k*w], b[j:k*w], w, keep)
				}
			}
			b = b[min(len(b), panels.next(w*w)):]
		}
		return
	}
	pc, pa, pb := first(c, (w-1)*ld+panels.Count*w), first(a, k*w), first(b, panels.lastStart(w*w)+k*w)
	if s.avx512() {
		updateAVX512(pc, ld, pa, pb, panels.Step, panels.MaxStep, k, panels.Count, keep)
	} else {
		updateAVX2(pc, ld, pa, pb, panels.Step, panels.MaxStep, k, panels.Count, keep)
	}
}

// update2x4 has as many sums as the compiler can keep in registers.
func update2x4(c []float64, ld int, a, b []float64, w int, keep bool) {
	var s0, s1, s2, s3, t0, t1, t2, t3 float64
	for p := 0; p < len(a); p += w {
		x, y := a[p:p+2:p+2], b[p:p+4:p+4]
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[0]*y[1], s2+x[0]*y[2], s3+x[0]*y[3]
		t0, t1, t2, t3 = t0+x[1]*y[0], t1+x[1]*y[1], t2+x[1]*y[2], t3+x[1]*y[3]
	}
	s, t := (*[4]float64)(c), (*[4]float64)(c[ld:])
	if !keep {
		*s, *t = [4]float64{}, [4]float64{}
	}
	s[0], s[1], s[2], s[3] = s[0]-s0, s[1]-s1, s[2]-s2, s[3]-s3
	t[0], t[1], t[2], t[3] = t[0]-t0, t[1]-t1, t[2]-t2, t[3]-t3
}
