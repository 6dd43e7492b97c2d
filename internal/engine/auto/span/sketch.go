package span

import (
	"math"
	"math/rand/v2"
)

// Sketch is a few functionals f[k] with Σ (f[k]·x)² ≈ |Wx|² for a symmetric map
// W, so that many vectors can be measured for a few uses of W.
type Sketch [][]float64

// NewSketch returns at most width functionals for vectors of rank coordinates.
// Half are exact on the images of some typical vectors, and the rest are random
// on what those leave (Hutch++: Meyer, Musco, Musco and Woodruff, 2021).
func NewSketch(w func(...[]float64) [][]float64, rank, width int, typical [][]float64, rng *rand.Rand) Sketch {
	var axes [][]float64
	if rank <= width {
		for k := range rank {
			axes = append(axes, append(make([]float64, k), 1))
		}
	} else {
		for _, image := range w(typical[:min(len(typical), width/2)]...) {
			if rest := Orthogonal(image, axes); Norm(rest) > 1e-8*Norm(image) {
				axes = append(axes, Scaled(1/Norm(rest), rest))
			}
		}
		for exact := len(axes); len(axes) < width; {
			axes = append(axes, Orthogonal(Signs(rng, rank, 1/math.Sqrt(float64(width-exact))), axes[:exact]))
		}
	}
	return w(axes...)
}

// Norm approximates |Wx|.
func (s Sketch) Norm(x []float64) float64 {
	sum := 0.0
	for _, functional := range s {
		sum = math.Hypot(sum, Dot(functional, x))
	}
	return sum
}

// Signs returns a vector whose entries are ±size at random.
func Signs(rng *rand.Rand, length int, size float64) []float64 {
	signs := make([]float64, length)
	for i := range signs {
		signs[i] = size * float64(1-2*rng.IntN(2))
	}
	return signs
}

// RootMeanSquare is the typical length of some vectors, or 0 if there are none.
func RootMeanSquare(vectors [][]float64) float64 {
	sum := 0.0
	for _, v := range vectors {
		sum = math.Hypot(sum, Norm(v))
	}
	return sum / math.Sqrt(float64(max(len(vectors), 1)))
}
