package quadrature

import (
	"math/bits"

	"github.com/sglscv/sglscv/internal/numeric/draw"
)

// scrambleStream keeps the scrambling apart from a method's own draws.
const scrambleStream = 0x50b01

// sobol is the start of a Sobol sequence under Owen's nested scrambling. With
// one seed, a longer rule starts with the points of a shorter one.
type sobol struct {
	// fromUnit maps a point of the unit cube to the law, in place.
	fromUnit   func(t []float64)
	directions []directions
	keys       []uint64
	count      int
}

func newSobol(dimension int, fromUnit func(t []float64), c Choice, seed uint64) *sobol {
	source := joeKuoDirections
	if c.Searched {
		source = searchedDirections
	}
	r := &sobol{fromUnit: fromUnit, directions: source(dimension), count: c.Order}
	for p := range dimension {
		r.keys = append(r.keys, draw.Source(seed, scrambleStream, uint64(p)).Uint64())
	}
	return r
}

func (r *sobol) Len() int           { return r.count }
func (r *sobol) Weight(int) float64 { return 1 / float64(r.count) }
func (r *sobol) Positive() bool     { return true }

func (r *sobol) Point(i int, t []float64) {
	for p, key := range r.keys {
		var x uint32
		for rest := uint(i); rest != 0; rest &= rest - 1 {
			x ^= r.directions[p][bits.TrailingZeros(rest)]
		}
		t[p] = scramble(x, key)
	}
	r.fromUnit(t)
}

// scramble flips each digit by a hash of those before it, and fills the digits
// that no two points share at random. The result is strictly within (0, 1).
func scramble(x uint32, key uint64) float64 {
	// The leading 1 tells prefixes of different lengths apart.
	marked, scrambled := 1<<digits|uint64(x), uint64(x)
	for below := 1; below <= digits; below++ {
		scrambled ^= hash(key, marked>>below) >> 63 << (below - 1)
	}
	const tail = 52 - digits
	return (float64(scrambled<<tail|hash(key, marked)>>(64-tail)) + 0.5) * 0x1p-52
}

func hash(key, x uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	high, low := bits.Mul64(key+x*odd, odd)
	high, low = bits.Mul64(high^low, odd)
	return high ^ low
}
