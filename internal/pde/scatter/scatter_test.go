package scatter

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func smooth(x [3]float64) float64 { return 2 + math.Sin(3*x[0]+x[1]) + x[2] }

// cloud measures smooth at random points of the unit box.
func cloud(seed uint64, dimension, count int) *Data {
	random := rand.New(rand.NewPCG(seed, 0))
	var coordinates, values []float64
	for range count {
		var x [3]float64
		for axis := range dimension {
			x[axis] = random.Float64()
		}
		coordinates, values = append(coordinates, x[:dimension]...), append(values, smooth(x))
	}
	return New(dimension, coordinates, values)
}

func meanError(t *testing.T, d *Data, method string, targets [][3]float64) float64 {
	t.Helper()
	values, err := d.Interpolate(t.Context(), method, targets)
	if err != nil {
		t.Fatal(err)
	}
	sum := 0.0
	for i, x := range targets {
		sum += math.Abs(values[i] - smooth(x))
	}
	return sum / float64(len(targets))
}

func TestEachMethodInterpolatesAndConverges(t *testing.T) {
	for dimension := 1; dimension <= 3; dimension++ {
		few, many, targets := cloud(1, dimension, 30), cloud(2, dimension, 1000), cloud(3, dimension, 100).Points()
		for _, method := range []string{Nearest, InverseDistance, Kriging} {
			for _, d := range []*Data{few, many} {
				if e := meanError(t, d, method, d.Points()[:30]); !(e < 1e-10) {
					t.Errorf("%s in %d-D misses its own points by %v", method, dimension, e)
				}
			}
			if coarse, fine := meanError(t, few, method, targets), meanError(t, many, method, targets); !(fine < coarse/2.5) {
				t.Errorf("%s in %d-D: errors %v and %v", method, dimension, coarse, fine)
			}
		}
	}
}

func TestValuesStayInTheRangeOfTheData(t *testing.T) {
	for _, d := range []*Data{New(2, []float64{0, 0, 0.1, 0, 0.1, 0.1, 1, 1}, []float64{1e3, 1e-3, 1e-3, 1e-3}), New(2, []float64{5, 5}, []float64{7})} {
		for _, method := range []string{Nearest, InverseDistance, Kriging} {
			values, err := d.Interpolate(t.Context(), method, cloud(1, 2, 200).Points())
			if err != nil || !(slices.Min(values) >= slices.Min(d.values) && slices.Max(values) <= slices.Max(d.values)) {
				t.Errorf("%s: %v, %v", method, values, err)
			}
		}
	}
}

func TestTheTreeFindsTheNearestPoints(t *testing.T) {
	points := cloud(1, 3, 300).Points()
	tree := newTree(points)
	for _, x := range cloud(2, 3, 20).Points() {
		var distances []float64
		for _, p := range points {
			distances = append(distances, distance(x, p))
		}
		slices.Sort(distances)
		if !slices.EqualFunc(tree.nearest(nil, x, 9), distances[:9], func(n neighbour, want float64) bool { return n.distance == want }) {
			t.Errorf("other neighbours of %v", x)
		}
	}
}
