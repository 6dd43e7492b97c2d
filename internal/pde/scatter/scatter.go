// Package scatter interpolates values that were measured at scattered points.
//
// Each method gives the measured value at a measured point, and never leaves
// the range of the measurements, so positive data stay positive.
package scatter

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/spec"
)

// The methods.
const (
	// Nearest takes the value of the nearest point.
	Nearest = "nearest"
	// InverseDistance is Shepard's method with the weights ((R - r) / (R r))² of
	// Franke and Nielson (1980), where R is the distance to the first point left out.
	InverseDistance = "inverse-distance"
	// Kriging is ordinary kriging with a linear variogram, which has no parameter
	// to choose: c + Σ aₖ |x - xₖ| with Σ aₖ = 0. On a line it is piecewise linear.
	Kriging = "kriging"
)

const (
	// Up to this many points share one kriging system, and the result is continuous.
	mostGlobalPoints = 400
	// neighbours is how many points a local method uses. Those further off are screened by them.
	neighbours = 24
)

// Data are distinct points with their values.
type Data struct {
	points [][3]float64
	values []float64
}

// New takes the coordinates point after point. Values at one point are replaced by their mean.
func New(dimension int, coordinates, values []float64) *Data {
	d := &Data{}
	var counts []float64
	seen := map[[3]float64]int{}
	for i, value := range values {
		var x [3]float64
		copy(x[:], coordinates[i*dimension:][:dimension])
		at, ok := seen[x]
		if !ok {
			at, seen[x] = len(counts), len(counts)
			d.points, d.values, counts = append(d.points, x), append(d.values, 0), append(counts, 0)
		}
		counts[at]++
		d.values[at] += (value - d.values[at]) / counts[at]
	}
	return d
}

// Points returns the distinct points. Callers do not change them.
func (d *Data) Points() [][3]float64 { return d.points }

// Interpolate returns the values at the targets.
func (d *Data) Interpolate(ctx context.Context, method string, targets [][3]float64) ([]float64, error) {
	tree, results := newTree(d.points), make([]float64, len(targets))
	least, most := slices.Min(d.values), slices.Max(d.values)
	var near []neighbour
	var fit kriging
	all := make([]int, len(d.points))
	for i := range all {
		all[i] = i
	}
	var chosen []int
	for i, x := range targets {
		if i%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		switch method {
		case Nearest:
			near = tree.nearest(near, x, 1)
			results[i] = d.values[near[0].point]
		case InverseDistance:
			near = tree.nearest(near, x, neighbours+1)
			results[i] = d.shepard(near)
		default:
			points := all
			if len(all) > mostGlobalPoints {
				near, chosen = tree.nearest(near, x, neighbours), chosen[:0]
				for _, n := range near {
					chosen = append(chosen, n.point)
				}
				slices.Sort(chosen)
				points = chosen
			}
			if err := fit.solve(d, points); err != nil {
				return nil, err
			}
			results[i] = fit.at(d, x)
		}
		results[i] = min(max(results[i], least), most)
	}
	return results, nil
}

func (d *Data) shepard(near []neighbour) float64 {
	reciprocalRadius := 0.0
	if len(near) > neighbours {
		reciprocalRadius = 1 / near[neighbours].distance
	}
	sum, total := 0.0, 0.0
	for _, n := range near {
		root := 1/n.distance - reciprocalRadius
		weight := root * root
		sum, total = sum+weight*d.values[n.point], total+weight
	}
	if mean := sum / total; spec.Finite(mean) {
		return mean
	}
	// The target is one of the points, or equally far from all.
	return d.values[near[0].point]
}

// kriging is the interpolant through some of the points.
type kriging struct {
	points       []int
	coefficients mat.VecDense // aₖ, then c
	// unit scales the distances to the size of the constraint's ones.
	unit float64
}

// solve keeps the last solution if it is for the same points, as it mostly is for the next node of a mesh.
func (k *kriging) solve(d *Data, points []int) error {
	if slices.Equal(k.points, points) {
		return nil
	}
	k.points, k.unit = append(k.points[:0], points...), math.SmallestNonzeroFloat64
	for _, p := range points {
		k.unit = max(k.unit, distance(d.points[p], d.points[points[0]]))
	}
	if len(points) == 1 {
		k.unit = 1
	}
	n := len(points)
	matrix, right := mat.NewDense(n+1, n+1, nil), mat.NewVecDense(n+1, nil)
	for i, p := range points {
		for j, q := range points {
			matrix.Set(i, j, distance(d.points[p], d.points[q])/k.unit)
		}
		matrix.Set(i, n, 1)
		matrix.Set(n, i, 1)
		right.SetVec(i, d.values[p])
	}
	if err := k.coefficients.SolveVec(matrix, right); err != nil {
		return spec.BadInput("some of the points are too close together for kriging; merge them, or use %s", InverseDistance)
	}
	return nil
}

func (k *kriging) at(d *Data, x [3]float64) float64 {
	sum := 0.0
	for i, p := range k.points {
		sum += k.coefficients.AtVec(i) * distance(x, d.points[p])
	}
	return sum/k.unit + k.coefficients.AtVec(len(k.points))
}

func distance(a, b [3]float64) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	// The conversions forbid fused multiply-adds, so that every CPU breaks ties alike.
	return math.Sqrt(float64(x*x) + float64(y*y) + float64(z*z))
}
