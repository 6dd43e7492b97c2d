package quadrature

import "testing"

func TestDirectionNumbersAreSciPys(t *testing.T) {
	// Numbers 3, 13 and 21 of some coordinates, from scipy.stats.qmc.Sobol with 21 bits.
	for c, want := range map[int][3]uint32{
		1: {1310720, 1118464, 1114129}, 2: {786432, 1051904, 855325}, 19: {1835008, 1986304, 1962087},
		63: {786432, 2094336, 1548483}, tabulated - 1: {1310720, 405248, 1208541},
	} {
		for _, count := range []int{c + 1, c + 5} {
			if v := readJoeKuo(count)[c]; [3]uint32{v[2], v[12], v[20]} != want {
				t.Errorf("coordinate %d of %d has %v, want %v among them", c, count, v, want)
			}
		}
	}
}
