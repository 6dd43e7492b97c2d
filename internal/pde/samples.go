package pde

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// samples returns the centre of the law and some far corners of it: all of
// them for up to three coordinates, and eight otherwise.
func samples(joint *poly.Joint) [][]float64 {
	ys := [][]float64{joint.Corner(make([]float64, joint.Len()))}
	if joint.Len() == 0 {
		return ys
	}
	for corner := range uint64(1) << min(joint.Len()-1, 2) {
		random := rand.NewPCG(corner, 0)
		signs := make([]float64, joint.Len())
		for i := range signs {
			bit := corner >> i & 1
			if i > 2 && corner > 0 {
				bit = random.Uint64() >> 63
			}
			signs[i] = 1 - 2*float64(bit)
		}
		ys = append(ys, joint.Corner(signs))
		floats.Scale(-1, signs)
		ys = append(ys, joint.Corner(signs))
	}
	return ys
}
