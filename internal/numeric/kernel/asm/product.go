package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) pack() {
	s.begin("pack", "(dst *float64, step int, src *float64, ld, k, panels int, alpha float64)")
	dst, step, src, ld, k := arg("dst"), byteArg("step"), arg("src"), byteArg("ld"), arg("k")
	s.broadcastArg("alpha", 0)
	while("row", k, 1, func() {
		from, to := clone(src), clone(dst)
		while("panel", arg("panels"), 1, func() {
			PREFETCHT0(indexed(from, ld, 4, 0))
			VMULPD(at(from, 0), s.v(0), s.v(1))
			VMOVUPD(s.v(1), at(to, 0))
			advance(s.bytes(), from)
			ADDQ(step, to)
		})
		ADDQ(ld, src)
		advance(s.bytes(), dst)
	})
	end()
}

// packTransposed fills one panel, four of its rows at a time.
func (s isa) packTransposed() {
	s.begin("packTransposed", "(dst, src *float64, ld, k int, alpha float64)")
	dst, src, ld := arg("dst"), arg("src"), byteArg("ld")
	s.broadcastArg("alpha", 15)
	while("rows", arg("k"), 4, func() {
		eachRow(src, ld, s.width, func(i int, row Mem) {
			PREFETCHT0(row.Offset(256))
			VMULPD(row, ymm(15), ymm(i))
		})
		for i := 0; i < s.width; i += 4 {
			VUNPCKLPD(ymm(i+1), ymm(i), ymm(8))
			VUNPCKHPD(ymm(i+1), ymm(i), ymm(9))
			VUNPCKLPD(ymm(i+3), ymm(i+2), ymm(10))
			VUNPCKHPD(ymm(i+3), ymm(i+2), ymm(11))
			for p, halves := range []U8{0x20, 0x20, 0x31, 0x31} {
				VPERM2F128(halves, ymm(10+p%2), ymm(8+p%2), ymm(12))
				VMOVUPD(ymm(12), at(dst, p*s.bytes()+8*i))
			}
		}
		advance(32, src)
		advance(4*s.bytes(), dst)
	})
	end()
}

// update keeps up to three tiles of C in registers.
func (s isa) update() {
	s.begin("update", "(c *float64, ld int, a, b *float64, step, maxStep, k, panels int, keep bool)")
	c, ld, a, b := arg("c"), byteArg("ld"), arg("a"), arg("b")
	step, maxStep, panels := byteArg("step"), byteArg("maxStep"), arg("panels")
	depth := arg("k")
	IMUL3Q(U32(s.bytes()), depth, depth)

	Label("next")
	CMPQ(panels, U8(4)) // Two and two are faster than three and one.
	JE(LabelRef("tiles2"))
	CMPQ(panels, U8(2))
	JE(LabelRef("tiles2"))
	JL(LabelRef("tiles1"))
	for tiles := 3; tiles >= 1; tiles-- {
		label := func(name string) string { return fmt.Sprint(name, tiles) }
		eachSum := func(visit func(sum reg.Register, entry Mem)) {
			eachRow(c, ld, s.width, func(i int, row Mem) {
				for j := range tiles {
					visit(s.v(4+i*tiles+j), row.Offset(j*s.bytes()))
				}
			})
		}
		Label(label("tiles"))
		columns := make([]reg.Register, tiles)
		for j := range columns {
			columns[j] = clone(b)
			ADDQ(step, b)
			s.grow(step, maxStep)
		}
		CMPQ(depth, U32(32*s.bytes()))
		JL(LabelRef(label("start")))
		eachSum(func(_ reg.Register, entry Mem) { PREFETCHT0(entry) })
		Label(label("start"))
		for i := range s.width * tiles {
			s.zero(4 + i)
		}
		offset := counter()
		Label(label("product"))
		for j, column := range columns {
			VMOVUPD(indexed(column, offset, 1, 0), s.v(j))
		}
		for i := range s.width {
			VBROADCASTSD(indexed(a, offset, 1, 8*i), s.v(3))
			for j := range tiles {
				VFNMADD231PD(s.v(3), s.v(j), s.v(4+i*tiles+j))
			}
		}
		advance(s.bytes(), offset)
		CMPQ(offset, depth)
		JL(LabelRef(label("product")))

		keep := Load(Param("keep"), GP8())
		TESTB(keep, keep)
		JZ(LabelRef(label("store")))
		eachSum(func(sum reg.Register, entry Mem) { VADDPD(entry, sum, sum) })
		Label(label("store"))
		eachSum(func(sum reg.Register, entry Mem) { VMOVUPD(sum, entry) })
		advance(tiles*s.bytes(), c)
		SUBQ(U8(tiles), panels)
		JG(LabelRef("next"))
		end()
	}
}
