package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

const (
	stripeBytes = 32 * 8 // kernel.Stripe
	sliceBytes  = 24
	// A formula reads more streams than the processor's own prefetcher follows.
	formulaAhead = 1024
)

func (s isa) evaluate() {
	s.begin("evaluate", "(dst, start, scale *float64, factors *[]float64, terms, from, to int)")
	dst, start, scale, offset, to := arg("dst"), arg("start"), arg("scale"), byteArg("from"), byteArg("to")
	each := func(step func(sum Op, bytes int)) {
		for i := range stripeBytes / s.bytes() {
			step(s.v(i), i*s.bytes())
		}
	}
	Label("stripe")
	for i := range stripeBytes / s.bytes() {
		s.zero(i)
	}
	TESTQ(start, start)
	JZ(LabelRef("subtract"))
	each(func(sum Op, bytes int) { VMOVUPD(indexed(start, offset, 1, bytes), sum) })
	Label("subtract")
	factors := arg("factors")
	while("term", arg("terms"), 1, func() {
		a, b := GP64(), GP64()
		MOVQ(at(factors, 0), a)
		MOVQ(at(factors, sliceBytes), b)
		each(func(sum Op, bytes int) {
			if bytes%64 == 0 {
				PREFETCHT0(indexed(a, offset, 1, bytes+formulaAhead))
			}
			VMOVUPD(indexed(a, offset, 1, bytes), s.v(8))
			VFNMADD231PD(indexed(b, offset, 1, bytes), s.v(8), sum)
		})
		advance(2*sliceBytes, factors)
	})
	TESTQ(scale, scale)
	JZ(LabelRef("store"))
	each(func(sum Op, bytes int) { VMULPD(indexed(scale, offset, 1, bytes), sum, sum) })
	Label("store")
	each(func(sum Op, bytes int) { VMOVUPD(sum, indexed(dst, offset, 1, bytes)) })
	advance(stripeBytes, offset)
	CMPQ(offset, to)
	JL(LabelRef("stripe"))
	end()
}
