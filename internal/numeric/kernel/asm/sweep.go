package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The values of kernel.Diagonal.
const (
	skipDiagonal = iota
	diagonalLast
)

// combine adds to vectors 0 to 3 the rows of a tile, weighted by x.
func (s isa) combine(tile, x reg.Register) {
	for k := range s.width {
		VBROADCASTSD(at(x, 8*k), s.v(4))
		VFMADD231PD(at(tile, k*s.bytes()), s.v(4), s.v(k%4))
	}
}

func (s isa) zeroFour() {
	for i := range 4 {
		s.zero(i)
	}
}

func borderIndex(border reg.Register, lane int) reg.Register {
	index := GP64()
	MOVLQSX(at(border, 4*lane), index)
	return index
}

func (s isa) forward() {
	s.begin("forward", "(panel, inverse, pivots, x *float64, border *int32, blocks, borderBlocks, diagonal int)")
	lanes := AllocLocal(s.bytes())
	panel, inverse, pivots := arg("panel"), arg("inverse"), arg("pivots")
	solved, block := counter(), clone(pivots)
	product := func(label string) {
		s.zeroFour()
		weights := clone(pivots)
		while(label, clone(solved), 1, func() {
			s.prefetchTile(panel, readAhead)
			s.combine(panel, weights)
			advance(s.tileBytes(), panel)
			advance(s.bytes(), weights)
		})
		s.addFour()
	}
	while("pivot", arg("blocks"), 1, func() {
		product("pivot_tile")
		VMOVUPD(at(block, 0), s.v(1))
		VSUBPD(s.v(0), s.v(1), s.v(0))
		VMOVUPD(s.v(0), at(block, 0))
		CMPQ(arg("diagonal"), U8(skipDiagonal))
		JE(LabelRef("solved"))
		s.zeroFour()
		s.prefetchTile(inverse, readAhead/2)
		s.combine(inverse, block)
		s.addFour()
		VMOVUPD(s.v(0), at(block, 0))
		advance(s.tileBytes(), inverse)
		Label("solved")
		advance(s.bytes(), block)
		INCQ(solved)
	})
	x, border := arg("x"), arg("border")
	while("border", arg("borderBlocks"), 1, func() {
		product("border_tile")
		VMOVUPD(s.v(0), lanes)
		for lane := range s.width {
			entry := indexed(x, borderIndex(border, lane), 8, 0)
			VMOVSD(entry, xmm(1))
			VSUBSD(lanes.Offset(8*lane), xmm(1), xmm(1))
			VMOVSD(xmm(1), entry)
		}
		advance(4*s.width, border)
	})
	end()
}

// backward reads the panels from their end, and so takes pointers to the last
// tile and the last blocks. It puts off each row's sum across the lanes until
// the row is complete.
func (s isa) backward() {
	s.begin("backward", "(panel, inverse, pivots, x, sums *float64, border *int32, blocks, borderBlocks, diagonal int)")
	panel, sums, unsolved := arg("panel"), arg("sums"), arg("blocks")
	const known, zero = 9, 10
	s.zero(zero)
	accumulate := func(label string) {
		sum := clone(sums)
		while(label, clone(unsolved), 1, func() {
			s.prefetchTile(panel, -readAhead)
			for k := s.width - 1; k >= 0; k-- {
				VMOVUPD(at(sum, k*s.bytes()), s.v(0))
				VFNMADD231PD(at(panel, k*s.bytes()), s.v(known), s.v(0))
				VMOVUPD(s.v(0), at(sum, k*s.bytes()))
			}
			advance(-s.tileBytes(), panel, sum)
		})
	}
	x, border := arg("x"), arg("border")
	while("border", arg("borderBlocks"), 1, func() {
		for pair := range s.width / 2 {
			VMOVSD(indexed(x, borderIndex(border, 2*pair), 8, 0), xmm(pair))
			VMOVHPD(indexed(x, borderIndex(border, 2*pair+1), 8, 0), xmm(pair), xmm(pair))
		}
		VINSERTF128(U8(1), xmm(1), ymm(0), ymm(known))
		if s.wide() {
			VINSERTF128(U8(1), xmm(3), ymm(2), ymm(2))
			VINSERTF64X4(U8(1), ymm(2), s.v(known), s.v(known))
		}
		accumulate("border_tile")
		advance(-4*s.width, border)
	})

	block, inverse, diagonal := arg("pivots"), arg("inverse"), arg("diagonal")
	Label("pivot")
	VMOVUPD(at(block, 0), s.v(known))
	for k := range s.width {
		VMOVUPD(at(sums, k*s.bytes()), s.v(k))
		VMOVUPD(s.v(zero), at(sums, k*s.bytes()))
	}
	CMPQ(diagonal, U8(diagonalLast))
	JG(LabelRef("invert"))
	s.totals()
	VADDPD(s.v(0), s.v(known), s.v(known))
	CMPQ(diagonal, U8(skipDiagonal))
	JE(LabelRef("solved"))
	for k := range s.width {
		s.zero(k)
	}
	Label("invert")
	s.prefetchTile(inverse, -readAhead/2)
	for k := range s.width {
		VFMADD231PD(at(inverse, k*s.bytes()), s.v(known), s.v(k))
	}
	s.totals()
	VMOVAPD(s.v(0), s.v(known))
	Label("solved")
	VMOVUPD(s.v(known), at(block, 0))
	advance(-s.bytes(), block)
	advance(-s.tileBytes(), inverse, sums)
	DECQ(unsolved)
	accumulate("pivot_tile")
	TESTQ(unsolved, unsolved)
	JNZ(LabelRef("pivot"))
	end()
}
