package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa is an instruction set whose vectors hold width doubles.
type isa struct {
	name  string
	width int
}

func (s isa) wide() bool     { return s.width == 8 }
func (s isa) bytes() int     { return 8 * s.width }
func (s isa) tileBytes() int { return s.width * s.bytes() }

// Vector registers are numbered by hand, since avo's allocator is free to give
// AVX2 code the sixteen that only AVX-512 has.
func (s isa) v(i int) reg.Register {
	if s.wide() {
		return reg.Vector.Lookup(reg.Index(i), reg.S512)
	}
	return ymm(i)
}
func ymm(i int) reg.Register { return reg.Vector.Lookup(reg.Index(i), reg.S256) }
func xmm(i int) reg.Register { return reg.Vector.Lookup(reg.Index(i), reg.S128) }

func (s isa) begin(name, signature string) {
	TEXT(name+s.name, NOSPLIT, "func"+signature)
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

// endWithResult returns the lowest lane of vector 0.
func endWithResult() {
	Store(xmm(0), ReturnIndex(0))
	end()
}

func arg(name string) reg.Register { return Load(Param(name), GP64()) }

// byteArg loads a count of doubles as a count of bytes.
func byteArg(name string) reg.Register {
	r := arg(name)
	SHLQ(U8(3), r)
	return r
}

func clone(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func counter() reg.Register {
	r := GP64()
	XORQ(r, r)
	return r
}

func at(base reg.Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, scale uint8, offset int) Mem {
	return Mem{Base: base, Index: index, Scale: scale, Disp: offset}
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(I32(bytes), p)
	}
}

// while repeats body as long as count is at least step, taking step off it.
func while(label string, count reg.Register, step int, body func()) {
	CMPQ(count, U32(step))
	JL(LabelRef(label + "_done"))
	Label(label)
	body()
	SUBQ(U32(step), count)
	CMPQ(count, U32(step))
	JGE(LabelRef(label))
	Label(label + "_done")
}

// eachRow visits the first count rows of a matrix.
func eachRow(base, stride reg.Register, count int, visit func(i int, row Mem)) {
	row := clone(base)
	for i := 0; i < count; i += 2 {
		if i > 0 {
			LEAQ(indexed(row, stride, 2, 0), row)
		}
		visit(i, at(row, 0))
		visit(i+1, indexed(row, stride, 1, 0))
	}
}

// grow lengthens the distance between panels by a tile, up to limit.
func (s isa) grow(step, limit reg.Register) {
	advance(s.tileBytes(), step)
	CMPQ(step, limit)
	CMOVQGT(limit, step)
}

func (s isa) zero(i int) {
	if i < 16 {
		VXORPD(xmm(i), xmm(i), xmm(i))
	} else {
		VPXORQ(s.v(i), s.v(i), s.v(i))
	}
}

// addScaled adds the scalar at m times vector x to vector sum.
func (s isa) addScaled(m Mem, x, sum, spare int) {
	VBROADCASTSD(m, s.v(spare))
	VFMADD231PD(s.v(spare), s.v(x), s.v(sum))
}

// fold combines the lanes of vector i into its lowest.
func (s isa) fold(combine func(...Op), i, spare int) {
	if s.wide() {
		VEXTRACTF64X4(U8(1), s.v(i), ymm(spare))
		combine(ymm(spare), ymm(i), ymm(i))
	}
	VEXTRACTF128(U8(1), ymm(i), xmm(spare))
	combine(xmm(spare), xmm(i), xmm(i))
	VUNPCKHPD(xmm(i), xmm(i), xmm(spare))
	combine(xmm(spare), xmm(i), xmm(i))
}

// totals sets lane i of vector 0 to the sum of vector i, for each lane. It
// overwrites the vectors up to number width.
func (s isa) totals() {
	v, spare := s.v, s.v(s.width)
	for i := 0; i < s.width; i += 2 {
		VUNPCKHPD(v(i+1), v(i), spare)
		VUNPCKLPD(v(i+1), v(i), v(i))
		VADDPD(spare, v(i), v(i))
	}
	if !s.wide() {
		VPERM2F128(U8(0x21), v(2), v(0), spare)
		VBLENDPD(U8(0xc), v(2), v(0), v(0))
		VADDPD(spare, v(0), v(0))
		return
	}
	for _, pair := range [][2]int{{0, 2}, {4, 6}, {0, 4}} {
		a, b := v(pair[0]), v(pair[1])
		VSHUFF64X2(U8(0xdd), b, a, spare)
		VSHUFF64X2(U8(0x88), b, a, a)
		VADDPD(spare, a, a)
	}
}

func doubles(name string, values ...float64) Mem {
	table := GLOBL(name, RODATA|NOPTR)
	for i, v := range values {
		DATA(8*i, F64(v))
	}
	return table
}

func words(name string, values ...uint64) Mem {
	table := GLOBL(name, RODATA|NOPTR)
	for i, v := range values {
		DATA(8*i, U64(v))
	}
	return table
}
