package kernel

import "math"

// Dot returns the sum of x[i]*y[i] over x.
func Dot(x, y []float64) float64 { return best.dot(x, y) }

// Axpy adds a*x to the first len(x) entries of y.
func Axpy(a float64, x, y []float64) { best.axpy(a, x, y) }

// Multiply sets dst[i] to x[i]*y[i] over x. Either factor may be dst.
func Multiply(dst, x, y []float64) { best.multiply(dst, x, y) }

// AddProducts adds x[i]*y[i] to dst[i] over x.
func AddProducts(dst, x, y []float64) { best.addProducts(dst, x, y) }

// Exp sets dst[i] to exp(x[i]) over x, within 2 ulp. The two may be the same
// slice.
func Exp(dst, x []float64) { best.exp(dst, x) }

// Largest returns the largest magnitude in x, or NaN if x has one.
func Largest(x []float64) float64 { return best.largest(x) }

func (s Set) largest(x []float64) float64 {
	var bits uint64 // Without their signs, numbers are ordered as their bits are.
	if pairs := s.Vectors(len(x)) / 2; s.native && pairs > 0 {
		if s.avx512() {
			bits = math.Float64bits(largestAVX512(&x[0], pairs)) << 1
		} else {
			bits = math.Float64bits(largestAVX2(&x[0], pairs)) << 1
		}
		x = x[2*pairs*s.Width:]
	}
	for _, v := range x {
		bits = max(bits, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(bits >> 1)
}

func (s Set) dot(x, y []float64) float64 {
	switch n := len(x); {
	case n == 0:
		return 0
	case s.avx512():
		return dotAVX512(&x[0], first(y, n), n)
	case s.native:
		return dotAVX2(&x[0], first(y, n), n)
	}
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4; x, y = x[4:], y[4:] {
		s3 += x[3] * y[3]
		s2 += x[2] * y[2]
		s1 += x[1] * y[1]
		s0 += x[0] * y[0]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func (s Set) axpy(a float64, x, y []float64) {
	switch n := len(x); {
	case n == 0:
	case s.avx512():
		axpyAVX512(a, &x[0], first(y, n), n)
	case s.native:
		axpyAVX2(a, &x[0], first(y, n), n)
	default:
		_ = y[n-1]
		for i, v := range x {
			y[i] += a * v
		}
	}
}

func (s Set) multiply(dst, x, y []float64) {
	switch n := len(x); {
	case n == 0:
	case s.avx512():
		multiplyAVX512(first(dst, n), &x[0], first(y, n), n)
	case s.native:
		multiplyAVX2(first(dst, n), &x[0], first(y, n), n)
	default:
		dst, y = dst[:n], y[:n]
		for i, v := range x {
			dst[i] = v * y[i]
		}
	}
}

func (s Set) addProducts(dst, x, y []float64) {
	switch n := len(x); {
	case n == 0:
	case s.avx512():
		addProductsAVX512(first(dst, n), &x[0], first(y, n), n)
	case s.native:
		addProductsAVX2(first(dst, n), &x[0], first(y, n), n)
	default:
		dst, y = dst[:n], y[:n]
		for i, v := range x {
			dst[i] += v * y[i]
		}
	}
}

func (s Set) exp(dst, x []float64) {
	if !s.native {
		for i, v := range x {
			if v > 709 { // On amd64, math.Exp overflows too early.
				dst[i] = math.Exp(v-1) * math.E
			} else {
				dst[i] = math.Exp(v)
			}
		}
		return
	}
	whole := len(x) &^ (s.Width - 1)
	if whole > 0 {
		s.expVectors(dst, x[:whole])
	}
	if whole < len(x) { // Equal arguments get equal bits wherever they stand.
		var tail [maxWidth]float64
		copy(tail[:], x[whole:])
		s.expVectors(tail[:], tail[:s.Width])
		copy(dst[whole:len(x)], tail[:])
	}
}

func (s Set) expVectors(dst, x []float64) {
	if s.avx512() {
		expAVX512(first(dst, len(x)), &x[0], len(x)/8)
	} else {
		expAVX2(first(dst, len(x)), &x[0], len(x)/4)
	}
}
