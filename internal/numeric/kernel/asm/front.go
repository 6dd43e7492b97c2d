package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// chooseLane prepares for setLane and spread on that lane.
func (s isa) chooseLane(lane int) {
	if s.wide() {
		r := GP32()
		MOVL(U32(1<<lane), r)
		KMOVW(r, reg.K1)
		MOVL(U32(lane), r)
		VPBROADCASTQ(r.As64(), s.v(16))
	}
}

func (s isa) setLane(lane int, src, dst Op) {
	if s.wide() {
		VMOVAPD(src, reg.K1, dst)
	} else {
		VBLENDPD(U8(1<<lane), src, dst, dst)
	}
}

// spread copies one lane of src to every lane of dst.
func (s isa) spread(lane int, src, dst Op) {
	if s.wide() {
		VPERMPD(src, s.v(16), dst)
	} else {
		VPERMPD(U8(0x55*lane), src, dst)
	}
}

// invert is Gauss-Jordan elimination with a row in each register.
func (s isa) invert() {
	constants := words("invertConstants"+s.name, math.Float64bits(1), math.MaxInt64)
	s.begin("invert", "(inverse, upper, lower *float64, ld int) float64")
	ld := byteArg("ld")
	one, zero, factor, magnitude, reciprocals := s.v(8), s.v(9), s.v(10), s.v(11), s.v(12)
	VBROADCASTSD(constants, one)
	VBROADCASTSD(constants.Offset(8), magnitude)
	s.zero(9)
	eachRow(arg("lower"), ld, s.width, func(i int, row Mem) { VMOVUPD(row, s.v(i)) })
	eachRow(arg("upper"), ld, s.width, func(j int, row Mem) {
		s.chooseLane(j)
		for i := j; i < s.width; i++ {
			VBROADCASTSD(row.Offset(8*i), factor)
			s.setLane(j, factor, s.v(i))
		}
	})
	for k := range s.width {
		s.chooseLane(k)
		s.spread(k, s.v(k), factor)
		s.setLane(k, one, s.v(k))
		VDIVPD(factor, s.v(k), s.v(k))
		s.setLane(k, s.v(k), reciprocals)
		for next := 1; next < s.width; next++ {
			row := s.v((k + next) % s.width)
			s.spread(k, row, factor)
			s.setLane(k, zero, row)
			VFNMADD231PD(factor, s.v(k), row)
		}
	}
	inverse := arg("inverse")
	for i := range s.width {
		VMOVUPD(s.v(i), at(inverse, i*s.bytes()))
		VANDPD(magnitude, s.v(i), s.v(i))
		if i >= 4 {
			VADDPD(s.v(i), s.v(i-4), s.v(i-4))
		}
	}
	s.addFour()
	VANDPD(magnitude, reciprocals, reciprocals)
	VADDPD(reciprocals, s.v(0), s.v(0))
	s.fold(VADDPD, 0, 1)
	endWithResult()
}

func (s isa) scale() {
	s.begin("scale", "(u, l, inverse, upper, lower *float64, ld, step, maxStep, panels int)")
	u, l, inverse, upper, lower := arg("u"), arg("l"), arg("inverse"), arg("upper"), arg("lower")
	ld, step, maxStep := byteArg("ld"), byteArg("step"), byteArg("maxStep")
	while("panel", arg("panels"), 1, func() {
		for i := range s.width {
			s.zero(i)
		}
		eachRow(upper, ld, s.width, func(k int, row Mem) {
			VMOVUPD(row, s.v(8))
			for i := range s.width {
				s.addScaled(at(inverse, k*s.bytes()+8*i), 8, i, 9)
			}
		})
		eachRow(lower, ld, s.width, func(i int, row Mem) {
			VMOVUPD(row, s.v(8))
			VMOVUPD(s.v(8), at(l, i*s.bytes()))
			VMOVUPD(s.v(i), at(u, i*s.bytes()))
		})
		s.prefetchTile(u, writeAhead)
		s.prefetchTile(l, writeAhead)
		advance(s.bytes(), upper, lower)
		ADDQ(step, u)
		ADDQ(step, l)
		s.grow(step, maxStep)
	})
	end()
}

// The factors are written and read as streams, this many bytes behind the
// prefetches.
const (
	writeAhead = 4096
	readAhead  = 4096
)

func (s isa) prefetchTile(base reg.Register, offset int) {
	for line := 0; line < s.tileBytes(); line += 64 {
		PREFETCHT0(at(base, offset+line))
	}
}

// expansions lists, for each mask of four lanes, the permutation of 32-bit
// words that spreads consecutive doubles over them, and then the mask itself.
func expansions() Mem {
	var table []uint64
	for mask := range uint64(16) {
		var entry [8]uint64
		for lane, next := 0, uint64(0); lane < 4; lane++ {
			if mask>>lane&1 == 1 {
				entry[lane], entry[4+lane] = 2*next|(2*next+1)<<32, math.MaxUint64
				next++
			}
		}
		table = append(table, entry[:]...)
	}
	return words("expansions", table...)
}

// extend takes a segment at a time down the rows, so that its permutation
// stays in a register.
func (s isa) extend() {
	var table Mem
	if s.wide() {
		table = words("laneNumbers", 0, 1, 2, 3, 4, 5, 6, 7)
	} else {
		table = expansions()
	}
	for sides := 1; sides <= 2; sides++ {
		s.begin(fmt.Sprint("extend", sides), "(dst *float64, ldDst, corner int, src *float64, ldSrc int, "+
			"rows *uint16, first, last int, segments *uint16, count int)")
		ldDst, ldSrc, rows, segment := byteArg("ldDst"), byteArg("ldSrc"), arg("rows"), arg("segments")
		dst, corner := arg("dst"), byteArg("corner")
		SUBQ(corner, dst)
		src := arg("first")
		IMULQ(ldSrc, src)
		ADDQ(arg("src"), src)
		if sides == 2 { // The second side's rows lie between those of the first.
			SHRQ(U8(1), ldSrc)
			SHRQ(U8(1), ldDst)
		}
		field := func(i int) reg.GPVirtual {
			r := GP64()
			MOVWQZX(at(segment, 2*i), r)
			return r
		}
		while("segment", arg("count"), 1, func() {
			row, stop, last := arg("first"), field(2), arg("last")
			CMPQ(stop, last)
			CMOVQGT(last, stop)
			CMPQ(row, stop)
			JGE(LabelRef("skip"))
			if s.wide() {
				KMOVW(at(segment, 6), reg.K1)
				VPEXPANDQ_Z(table, reg.K1, s.v(0))
			} else {
				entry, base := field(3), GP64()
				SHLQ(U8(6), entry)
				LEAQ(table, base)
				VMOVUPD(indexed(base, entry, 1, 0), s.v(0))
				VMOVUPD(indexed(base, entry, 1, 32), s.v(1))
			}
			to, from := field(0), field(1)
			LEAQ(indexed(dst, to, 8, 0), to)
			LEAQ(indexed(src, from, 8, 0), from)
			Label("row")
			target := GP64()
			MOVWQZX(indexed(rows, row, 2, 0), target)
			IMULQ(ldDst, target)
			LEAQ(indexed(to, target, uint8(sides), 0), target)
			s.addExpanded(at(from, 0), at(target, 0))
			if sides == 2 {
				s.addExpanded(indexed(from, ldSrc, 1, 0), indexed(target, ldDst, 1, 0))
			}
			LEAQ(indexed(from, ldSrc, uint8(sides), 0), from)
			INCQ(row)
			CMPQ(row, stop)
			JL(LabelRef("row"))
			Label("skip")
			advance(8, segment)
		})
		end()
	}
}

func (s isa) addExpanded(src, dst Mem) {
	if s.wide() {
		VPERMPD_Z(src, s.v(0), reg.K1, s.v(2))
	} else {
		VPERMPS(src, s.v(0), s.v(2))
		VANDPD(s.v(1), s.v(2), s.v(2))
	}
	VADDPD(dst, s.v(2), s.v(2))
	VMOVUPD(s.v(2), dst)
}
