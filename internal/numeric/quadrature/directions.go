package quadrature

import (
	"math/bits"
	"sync"

	"github.com/sglscv/sglscv/internal/numeric/draw"
)

// digits is enough binary digits to tell MaxPoints points apart.
const digits = 21

// directions are one coordinate's direction numbers, as fractions of 2^digits.
type directions [digits]uint32

// generated holds the coordinates so far. They never depend on how many are
// asked for, and resumed runs rely on their staying the same.
var generated struct {
	sync.Mutex
	coordinates []directions
	polynomial  uint64
}

// searchedDirections gives each coordinate the next primitive polynomial and, of
// some random starting numbers, those that pair best with earlier coordinates.
func searchedDirections(count int) []directions {
	generated.Lock()
	defer generated.Unlock()
	if generated.coordinates == nil {
		generated.coordinates, generated.polynomial = []directions{vanDerCorput()}, 1
	}
	for len(generated.coordinates) < count {
		generated.polynomial = nextPrimitive(generated.polynomial)
		generated.coordinates = append(generated.coordinates, bestDirections(generated.polynomial, generated.coordinates))
	}
	return generated.coordinates[:count:count]
}

// vanDerCorput is the first coordinate of every Sobol sequence.
func vanDerCorput() (v directions) {
	for k := range v {
		v[k] = 1 << (digits - 1 - k)
	}
	return v
}

func nextPrimitive(polynomial uint64) uint64 {
	for polynomial += 2; !primitive(polynomial); {
		polynomial += 2
	}
	return polynomial
}

func bestDirections(polynomial uint64, earlier []directions) directions {
	// Parameters tend to come in order of importance, so the search is spent on
	// the first of them.
	const searched, partners, candidates = 128, 24, 12
	best := randomDirections(polynomial, 0)
	if len(earlier) >= searched {
		return best
	}
	least := -1
	for candidate := range uint64(candidates) {
		v, cost := randomDirections(polynomial, candidate), 0
		for p := range earlier {
			if p < partners || p == len(earlier)-1 {
				for _, m := range [...]int{6, 8, 10, 12} {
					cost += 1 << defect(&earlier[p], &v, m)
				}
			}
		}
		if least < 0 || cost < least {
			best, least = v, cost
		}
	}
	return best
}

func randomDirections(polynomial, candidate uint64) (v directions) {
	rng, degree := draw.Source(0, polynomial, candidate), bits.Len64(polynomial)-1
	for k := range min(degree, digits) {
		v[k] = (rng.Uint32()>>(31-k) | 1) << (digits - 1 - k)
	}
	v.extend(polynomial)
	return v
}

// extend derives the numbers from the polynomial's degree on by Sobol's recurrence.
func (v *directions) extend(polynomial uint64) {
	degree := bits.Len64(polynomial) - 1
	for k := degree; k < digits; k++ {
		v[k] = v[k-degree] >> degree
		for back := 1; back <= degree; back++ {
			v[k] ^= v[k-back] * uint32(polynomial>>(degree-back)&1)
		}
	}
}

// defect returns the t of the net that two coordinates form on 2^m points: every
// dyadic box of volume 2^(t-m) holds its exact share of them.
func defect(a, b *directions, m int) int {
	rowsA, rowsB := a.rows(m), b.rows(m)
	strength := m
	var withA echelon
	for fromA := 0; fromA < strength; fromA++ {
		both, fromB := withA, 0
		for fromA+fromB < strength && both.insert(rowsB[fromB]) {
			fromB++
		}
		strength = fromA + fromB
		withA.insert(rowsA[fromA])
	}
	return m - strength
}

// rows returns each of the first m digits as a linear form in the index's bits.
func (v *directions) rows(m int) (rows [digits]uint32) {
	for digit := range m {
		for k := digit; k < m; k++ {
			rows[digit] |= v[k] >> (digits - 1 - digit) & 1 << k
		}
	}
	return rows
}

// echelon holds independent vectors over GF(2), by their highest bit.
type echelon [digits]uint32

// insert reports whether x is independent of those before it.
func (e *echelon) insert(x uint32) bool {
	for x != 0 {
		top := bits.Len32(x) - 1
		if e[top] == 0 {
			e[top] = x
			return true
		}
		x ^= e[top]
	}
	return false
}

// primitive reports whether x has the order 2^degree - 1 modulo a polynomial over GF(2).
func primitive(polynomial uint64) bool {
	order := uint64(1)<<(bits.Len64(polynomial)-1) - 1
	if powerOfX(order, polynomial) != 1 {
		return false
	}
	for factor, rest := uint64(3), order; rest > 1; factor += 2 {
		if factor*factor > rest {
			factor = rest
		}
		if rest%factor == 0 && powerOfX(order/factor, polynomial) == 1 {
			return false
		}
		for rest%factor == 0 {
			rest /= factor
		}
	}
	return true
}

func powerOfX(exponent, polynomial uint64) uint64 {
	degree := bits.Len64(polynomial) - 1
	timesX := func(a uint64) uint64 { return a<<1 ^ polynomial*(a>>(degree-1)) }
	result := uint64(1)
	for bit := bits.Len64(exponent) - 1; bit >= 0; bit-- {
		var square uint64
		for term, rest := result, result; rest != 0; term, rest = timesX(term), rest>>1 {
			square ^= term * (rest & 1)
		}
		result = square
		if exponent>>bit&1 == 1 {
			result = timesX(result)
		}
	}
	return result
}
