package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

const unroll = 4

func (s isa) dot() {
	s.begin("dot", "(x, y *float64, n int) float64")
	x, y, n := arg("x"), arg("y"), arg("n")
	for i := range unroll {
		s.zero(i)
	}
	vectors := func(count int) func() {
		return func() {
			for i := range count {
				VMOVUPD(at(x, i*s.bytes()), s.v(unroll))
				VFMADD231PD(at(y, i*s.bytes()), s.v(unroll), s.v(i))
			}
			advance(count*s.bytes(), x, y)
		}
	}
	while("many", n, unroll*s.width, vectors(unroll))
	while("one", n, s.width, vectors(1))
	s.addFour()
	s.fold(VADDPD, 0, 1)
	while("tail", n, 1, func() {
		VMOVSD(at(x, 0), xmm(1))
		VFMADD231SD(at(y, 0), xmm(1), xmm(0))
		advance(8, x, y)
	})
	endWithResult()
}

// addFour sums vectors 0 to 3 into vector 0.
func (s isa) addFour() {
	VADDPD(s.v(1), s.v(0), s.v(0))
	VADDPD(s.v(3), s.v(2), s.v(2))
	VADDPD(s.v(2), s.v(0), s.v(0))
}

func (s isa) broadcastArg(name string, i int) {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	VBROADCASTSD(address.Addr, s.v(i))
}

func (s isa) axpy() {
	s.begin("axpy", "(a float64, x, y *float64, n int)")
	x, y, n := arg("x"), arg("y"), arg("n")
	s.broadcastArg("a", 0)
	vectors := func(count int) func() {
		return func() {
			for i := range count {
				VMOVUPD(at(y, i*s.bytes()), s.v(1+i))
				VFMADD231PD(at(x, i*s.bytes()), s.v(0), s.v(1+i))
			}
			for i := range count {
				VMOVUPD(s.v(1+i), at(y, i*s.bytes()))
			}
			advance(count*s.bytes(), x, y)
		}
	}
	while("many", n, unroll*s.width, vectors(unroll))
	while("one", n, s.width, vectors(1))
	while("tail", n, 1, func() {
		VMOVSD(at(y, 0), xmm(1))
		VFMADD231SD(at(x, 0), xmm(0), xmm(1))
		VMOVSD(xmm(1), at(y, 0))
		advance(8, x, y)
	})
	end()
}

func (s isa) products(name string, add bool) {
	s.begin(name, "(dst, x, y *float64, n int)")
	dst, x, y, n := arg("dst"), arg("x"), arg("y"), arg("n")
	while("one", n, s.width, func() {
		VMOVUPD(at(x, 0), s.v(0))
		VMULPD(at(y, 0), s.v(0), s.v(0))
		if add {
			VADDPD(at(dst, 0), s.v(0), s.v(0))
		}
		VMOVUPD(s.v(0), at(dst, 0))
		advance(s.bytes(), dst, x, y)
	})
	while("tail", n, 1, func() {
		VMOVSD(at(x, 0), xmm(0))
		VMULSD(at(y, 0), xmm(0), xmm(0))
		if add {
			VADDSD(at(dst, 0), xmm(0), xmm(0))
		}
		VMOVSD(xmm(0), at(dst, 0))
		advance(8, dst, x, y)
	})
	end()
}

// largest also sums the magnitudes, since a maximum forgets NaN.
func (s isa) largest() {
	magnitude := words("magnitude"+s.name, math.MaxInt64)
	s.begin("largest", "(x *float64, pairs int) float64")
	x := arg("x")
	s.zeroFour()
	VBROADCASTSD(magnitude, s.v(4))
	while("pair", arg("pairs"), 1, func() {
		for i := range 2 {
			VANDPD(at(x, i*s.bytes()), s.v(4), s.v(5))
			VMAXPD(s.v(5), s.v(i), s.v(i))
			VADDPD(s.v(5), s.v(2+i), s.v(2+i))
		}
		advance(2*s.bytes(), x)
	})
	VMAXPD(s.v(1), s.v(0), s.v(0))
	VADDPD(s.v(3), s.v(2), s.v(2))
	s.fold(VMAXPD, 0, 1)
	s.fold(VADDPD, 2, 3)
	const unordered = 3
	VCMPSD(U8(unordered), xmm(2), xmm(2), xmm(2))
	VORPD(xmm(2), xmm(0), xmm(0))
	endWithResult()
}

// expDegree leaves the Taylor series a remainder of 4e-18 for |r| ≤ ln(2)/2.
const expDegree = 13

type expTables struct{ constants, series Mem }

func newExpTables() expTables {
	series := []float64{1}
	for k, factorial := 1.0, 1.0; k <= expDegree; k++ {
		factorial *= k
		series = append(series, 1/factorial)
	}
	const (
		ln2High = 0x1.62e42fefa39efp-1
		// Adding rounder leaves a biased exponent in the low bits of the sum.
		rounder = 0x1.8p52 + 1023
	)
	return expTables{
		constants: doubles("expConstants", -746, 710, math.Log2E, rounder, ln2High, math.Ln2-ln2High, 0.5),
		series:    doubles("expSeries", series...),
	}
}

// exp writes x as k ln 2 + r and multiplies the series of r by 2^k. It does so
// in two halves, so that overflow and gradual underflow come out right.
func (s isa) exp(tables expTables) {
	s.begin("exp", "(dst, x *float64, vectors int)")
	dst, x, count := arg("dst"), arg("x"), arg("vectors")
	for i := range 7 {
		VBROADCASTSD(tables.constants.Offset(8*i), s.v(9+i))
	}
	lowest, highest, log2e, rounder, ln2High, ln2Low, half := s.v(9), s.v(10), s.v(11), s.v(12), s.v(13), s.v(14), s.v(15)
	spare := s.v(8)
	vectors := func(count int) func() {
		each := func(step func(offset int, r, k, sum, power Op)) {
			for i := range count {
				step(i*s.bytes(), s.v(4*i), s.v(4*i+1), s.v(4*i+2), s.v(4*i+3))
			}
		}
		return func() {
			each(func(offset int, r, k, sum, _ Op) {
				VMAXPD(at(x, offset), lowest, r) // In this operand order a NaN passes through.
				VMINPD(r, highest, r)
				VMOVAPD(rounder, k)
				VFMADD231PD(r, log2e, k)
				VSUBPD(rounder, k, k)
				VFNMADD231PD(k, ln2High, r)
				VFNMADD231PD(k, ln2Low, r)
				VBROADCASTSD(tables.series.Offset(8*expDegree), sum)
			})
			for degree := expDegree - 1; degree >= 0; degree-- {
				VBROADCASTSD(tables.series.Offset(8*degree), spare)
				each(func(_ int, r, _, sum, _ Op) { VFMADD213PD(spare, r, sum) })
			}
			each(func(offset int, r, k, sum, power Op) {
				VMOVAPD(rounder, power)
				VFMADD231PD(k, half, power)
				VSUBPD(power, rounder, r)
				VADDPD(r, k, k)
				VADDPD(rounder, k, k)
				for _, exponent := range []Op{power, k} {
					VPSLLQ(U8(52), exponent, exponent)
					VMULPD(exponent, sum, sum)
				}
				VMOVUPD(sum, at(dst, offset))
			})
			advance(count*s.bytes(), dst, x)
		}
	}
	while("two", count, 2, vectors(2))
	while("one", count, 1, vectors(1))
	end()
}
