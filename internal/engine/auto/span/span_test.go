package span

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// interval has the mass matrix of n nodes on the unit interval.
func interval(n int) *hilbert.Space {
	m := &spec.Matrix{RowStart: []int32{0}}
	for i := range n {
		for j := max(i-1, 0); j <= min(i+1, n-1); j++ {
			m.Columns, m.Values = append(m.Columns, int32(j)), append(m.Values, float64(4-3*(i-j)*(i-j))/float64(6*n))
		}
		m.RowStart = append(m.RowStart, int32(len(m.Values)))
	}
	return hilbert.New(spec.Description{Size: n, Mass: m})
}

func bumps(rng *rand.Rand, count, n int, width float64) [][]float64 {
	vectors := make([][]float64, count)
	for k := range vectors {
		centre := rng.Float64()
		for i := range n {
			x := (float64(i)/float64(n) - centre) / width
			vectors[k] = append(vectors[k], math.Exp(-x*x))
		}
	}
	return vectors
}

func TestCoordinatesKeepVectorsAndInnerProducts(t *testing.T) {
	const tolerance = 1e-8
	for _, c := range []struct {
		n       int
		width   float64
		maxRank int
	}{{30, 0.02, 30}, {2000, 0.3, 25}, {2000, 0.004, 200}} {
		space, rng := interval(c.n), rand.New(rand.NewPCG(1, 1))
		basis := New(space, c.n)
		var vectors, coordinates [][]float64
		for range 4 {
			batch := bumps(rng, 50, c.n, c.width)
			vectors = append(vectors, batch...)
			coordinates = append(coordinates, basis.Add(batch, slices.Repeat([]float64{tolerance}, 50))...)
		}
		if basis.Rank() > c.maxRank {
			t.Errorf("%+v: rank %d", c, basis.Rank())
		}
		for i, back := range basis.Expand(coordinates...) {
			distance, skew := space.Distance(back, vectors[i]), Dot(coordinates[i], coordinates[i/2])-space.Dot(vectors[i], vectors[i/2])
			if distance > 3*tolerance || math.Abs(skew) > 3*tolerance {
				t.Fatalf("%+v: vector %d is off by %g, its product by %g", c, i, distance, skew)
			}
		}
	}
}

func TestRestoredBasisGoesOnWithTheSameBits(t *testing.T) {
	space, rng := interval(1000), rand.New(rand.NewPCG(2, 2))
	basis, restored := New(space, 170), New(space, 170)
	basis.Add(bumps(rng, 150, 1000, 0.004), make([]float64, 150))
	var file bytes.Buffer
	if err := snapshot.Save(&file, basis.Snapshot); err != nil {
		t.Fatal(err)
	}
	if err := snapshot.Load(&file, restored.Snapshot); err != nil {
		t.Fatal(err)
	}
	more := bumps(rng, 40, 1000, 0.004)
	if !reflect.DeepEqual(basis.Add(more, make([]float64, 40)), restored.Add(more, make([]float64, 40))) {
		t.Error("coordinates differ after a restore")
	}
	if basis.Rank() != 170 || !basis.Capped() {
		t.Errorf("rank %d with a limit of 170", basis.Rank())
	}
}
