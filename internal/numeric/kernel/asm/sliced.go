package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	sliceHeight = 8
	spanBytes   = 12
	// lookahead is as in package kernel.
	lookahead = 8
)

// slices loads the entries of x one by one, since the speed of the gather
// instructions varies severalfold between processors and their microcode.
func (s isa) slices() {
	s.begin("slices", "(dst, b, scale, a, x *float64, columns, spans *int32, count int)")
	a, x, columns, spans := arg("a"), arg("x"), arg("columns"), arg("spans")
	vectors := sliceHeight / s.width
	while("slice", arg("count"), 1, func() {
		entry, steps := GP64(), GP64()
		MOVLQSX(at(spans, 0), entry)
		MOVLQSX(at(spans, 4), steps)
		SHLQ(U8(3), entry)
		later, laterRow := GP64(), GP64()
		MOVLQSX(at(spans, lookahead*spanBytes), later)
		SHLQ(U8(3), later)
		MOVLQSX(at(spans, lookahead*spanBytes+8), laterRow)
		SHLQ(U8(6), laterRow)
		for i := range vectors {
			s.zero(i)
		}
		while("step", steps, 1, func() {
			for i := range vectors {
				s.gather(x, indexed(columns, entry, 4, 4*i*s.width), 2, 3)
				VFMADD231PD(indexed(a, entry, 8, i*s.bytes()), s.v(2), s.v(i))
			}
			PREFETCHT0(indexed(a, later, 8, 0))
			PREFETCHT0(indexed(columns, later, 4, 0))
			ADDQ(U8(sliceHeight), entry)
			ADDQ(U8(sliceHeight), later)
		})
		row := GP64()
		MOVLQSX(at(spans, 8), row)
		SHLQ(U8(6), row)
		dst := arg("dst")
		PREFETCHT0(indexed(dst, laterRow, 1, 0))
		each := func(operand string, apply func(sum, spare reg.Register, m, old Mem)) {
			base := arg(operand)
			TESTQ(base, base)
			JZ(LabelRef("store"))
			PREFETCHT0(indexed(base, laterRow, 1, 0))
			for i := range vectors {
				apply(s.v(i), s.v(2), indexed(base, row, 1, i*s.bytes()), indexed(dst, row, 1, i*s.bytes()))
			}
		}
		each("b", func(sum, spare reg.Register, b, _ Mem) {
			VMOVUPD(b, spare)
			VSUBPD(sum, spare, sum)
		})
		each("scale", func(sum, spare reg.Register, scale, old Mem) {
			VMOVUPD(scale, spare)
			VFMADD213PD(old, spare, sum)
		})
		Label("store")
		for i := range vectors {
			VMOVUPD(s.v(i), indexed(dst, row, 1, i*s.bytes()))
		}
		advance(spanBytes, spans)
	})
	end()
}

// gather sets vector to to the entries of x at the indices. It overwrites three vectors from spare on.
func (s isa) gather(x reg.Register, indices Mem, to, spare int) {
	pair := func(k, into int) {
		low, high := GP64(), GP64()
		MOVQ(indices.Offset(8*k), high)
		MOVL(high.As32(), low.As32())
		SHRQ(U8(32), high)
		VMOVSD(indexed(x, low, 8, 0), xmm(into))
		VMOVHPD(indexed(x, high, 8, 0), xmm(into), xmm(into))
	}
	four := func(k, into, spare int) {
		pair(k, into)
		pair(k+1, spare)
		VINSERTF128(U8(1), xmm(spare), ymm(into), ymm(into))
	}
	four(0, to, spare)
	if s.wide() {
		four(2, spare+1, spare+2)
		VINSERTF64X4(U8(1), ymm(spare+1), s.v(to), s.v(to))
	}
}
