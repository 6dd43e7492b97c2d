package quadrature

import (
	"math/bits"
	"sync"

	goptuna "github.com/c-bata/goptuna/sobol"
)

// tabulated is the number of coordinates whose primitive polynomials have at most
// degree 13. Reading a degree more would take four times the time and memory.
const tabulated = 1111

var joeKuo struct {
	sync.Mutex
	coordinates []directions
}

// joeKuoDirections returns the direction numbers of Joe and Kuo (SIAM J. Sci.
// Comput. 30, 2008; their licence is in NOTICE), and random ones beyond those tabulated.
func joeKuoDirections(count int) []directions {
	joeKuo.Lock()
	defer joeKuo.Unlock()
	if len(joeKuo.coordinates) < count {
		joeKuo.coordinates = readJoeKuo(max(count, 2))
	}
	return joeKuo.coordinates[:count:count]
}

// readJoeKuo recovers each coordinate's initial numbers from goptuna, which
// exports only points. In their Gray-code order, points 2^k - 1 and 2^k differ by
// number k. It omits the second coordinate, whose only initial number can be 1.
func readJoeKuo(count int) []directions {
	coordinates, polynomials := make([]directions, count), make([]uint64, count)
	coordinates[0], polynomials[0] = vanDerCorput(), 1
	for c := 1; c < count; c++ {
		polynomials[c] = nextPrimitive(polynomials[c-1])
		coordinates[c] = randomDirections(polynomials[c], 0)
	}
	read := min(count, tabulated)
	engine, previous := goptuna.NewEngine(uint32(read-1)), make([]float64, read-1)
	for n := uint(1); n <= 1<<(bits.Len64(polynomials[read-1])-2); n++ {
		point := engine.Draw()
		for c := 2; c < read && n&(n-1) == 0; c++ {
			coordinates[c][bits.TrailingZeros(n)] = uint32(point[c-1]*(1<<digits)) ^ uint32(previous[c-1]*(1<<digits))
		}
		previous = point
	}
	for c := 2; c < read; c++ {
		coordinates[c].extend(polynomials[c])
	}
	return coordinates
}
