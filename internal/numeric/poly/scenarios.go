package poly

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/spec"
)

// Scenarios is the discrete law of those coordinates that were measured
// together. It is independent of the other coordinates.
type Scenarios struct {
	// Coordinates are the positions in t of the columns that vary.
	Coordinates []int
	// Rows have an entry for each of Coordinates. No two are the same.
	Rows [][]float64
	// Weights are the rows' probabilities, all positive.
	Weights []float64

	cumulative []float64
	// values are the rows in the parameters' own units, with every column.
	values  [][]float64
	columns []int
}

// newScenarios drops rows of no weight and merges equal ones. Sorting them makes
// the law independent of their order, and lets evenly spread picks stratify the
// first column.
func newScenarios(given *spec.Scenarios) *Scenarios {
	if given == nil {
		return nil
	}
	order := make([]int, len(given.Rows))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(slices.Compare(given.Rows[a], given.Rows[b]), a-b) })
	s := &Scenarios{}
	for _, i := range order {
		weight := 1.0
		if len(given.Weights) > 0 {
			weight = given.Weights[i]
		}
		switch last := len(s.values) - 1; {
		case weight == 0:
		case last >= 0 && slices.Equal(s.values[last], given.Rows[i]):
			s.Weights[last] += weight
		default:
			s.values, s.Weights = append(s.values, given.Rows[i]), append(s.Weights, weight)
		}
	}
	total := floats.Sum(s.Weights)
	for i := range s.Weights {
		s.Weights[i] /= total
	}
	s.cumulative = floats.CumSum(make([]float64, len(s.Weights)), s.Weights)
	return s
}

// addColumn returns the law of a column's coordinate, or nil if it never varies.
func (s *Scenarios) addColumn(column, coordinate int) *Law {
	values, weights := make([]float64, len(s.values)), slices.Clone(s.Weights)
	for i, row := range s.values {
		values[i] = row[column]
	}
	stat.SortWeighted(values, weights)
	distinct := 0
	for i := 1; i < len(values); i++ {
		if values[i] == values[distinct] {
			weights[distinct] += weights[i]
			continue
		}
		distinct++
		values[distinct], weights[distinct] = values[i], weights[i]
	}
	if distinct == 0 {
		return nil
	}
	s.Coordinates, s.columns = append(s.Coordinates, coordinate), append(s.columns, column)
	return newMarginal(values[:distinct+1], weights[:distinct+1])
}

// finish standardizes the rows. It returns nil if there is only one.
func (s *Scenarios) finish(laws []*Law) *Scenarios {
	if s == nil || len(s.Coordinates) == 0 {
		return nil
	}
	flat := make([]float64, 0, len(s.values)*len(s.columns))
	for _, row := range s.values {
		for k, column := range s.columns {
			flat = append(flat, laws[s.Coordinates[k]].ToT(row[column]))
		}
	}
	s.Rows = slices.Collect(slices.Chunk(flat, len(s.columns)))
	return s
}

// Set puts a row into its coordinates of t.
func (s *Scenarios) Set(t []float64, row int) {
	for k, c := range s.Coordinates {
		t[c] = s.Rows[row][k]
	}
}

// Pick returns each row with its probability if p is uniform on [0, 1].
func (s *Scenarios) Pick(p float64) int {
	return min(sort.SearchFloat64s(s.cumulative, p), len(s.Rows)-1)
}

// nearest returns the row that is closest to its coordinates of t.
func (s *Scenarios) nearest(t []float64) int {
	distances := make([]float64, len(s.Rows))
	for i, row := range s.Rows {
		for k, c := range s.Coordinates {
			distances[i] += (row[k] - t[c]) * (row[k] - t[c])
		}
	}
	return floats.MinIdx(distances)
}

// newMarginal smooths the law of rising values, by a spline through some of their
// quantiles. It then has polynomials of every degree, however few the values.
func newMarginal(values, weights []float64) *Law {
	// Knots this far apart in score follow the law's outline but not its noise.
	const spacing = 0.25
	last := len(values) - 1
	u := measuredUnits(values, weights)
	var z, t []float64
	below := 0.0
	for i, w := range weights {
		// Each value stands at the middle of its own mass.
		p := inside(below + w/2)
		score := scoreOf(p, 1-p)
		below += w
		if i == last {
			score = max(score, z[len(z)-1]+spacing)
		}
		if i == 0 || i == last || score >= z[len(z)-1]+spacing {
			z, t = append(z, score), append(t, u.t[i])
		}
	}
	return newStieltjesLaw(newSpline(z, t), u, false, u.t[0], u.t[last])
}

// measured maps the t of each measured value back to that value, without rounding.
type measured struct {
	units
	t, y []float64
}

// measuredUnits standardizes the values, or their logarithms if the values lean
// to the right and the logarithms lean less than half as much, as lognormal data do.
func measuredUnits(values, weights []float64) measured {
	// A lognormal law with sigma 0.1 has this skewness, and is all but normal.
	const leaning = 0.3
	low, high := values[0], values[len(values)-1]
	mean, spread, skewness := describe(values, weights)
	m := measured{units: linear{mean, spread, low, high}, y: values, t: make([]float64, len(values))}
	if low > 0 && skewness > leaning {
		for i, y := range values {
			m.t[i] = math.Log(y)
		}
		if mu, sigma, left := describe(m.t, weights); math.Abs(left) < skewness/2 {
			m.units = logarithmic{mu, sigma, low, high}
		}
	}
	for i, y := range values {
		// Values that differ in their last bits must not share a t.
		m.t[i] = m.units.toT(y)
		if i > 0 && m.t[i] <= m.t[i-1] {
			m.t[i] = math.Nextafter(m.t[i-1], math.Inf(1))
		}
	}
	return m
}

// describe returns the mean, standard deviation and skewness of rising values.
func describe(values, weights []float64) (mean, stddev, skewness float64) {
	mean = stat.Mean(values, weights)
	width := values[len(values)-1] - values[0]
	var second, third float64
	for i, x := range values {
		d := (x - mean) / width
		second += weights[i] * d * d
		third += weights[i] * d * d * d
	}
	return mean, width * math.Sqrt(second), third / math.Pow(second, 1.5)
}

func (m measured) toY(t float64) float64 {
	if i, found := slices.BinarySearch(m.t, t); found {
		return m.y[i]
	}
	return m.units.toY(t)
}

func (m measured) toT(y float64) float64 {
	if i, found := slices.BinarySearch(m.y, y); found {
		return m.t[i]
	}
	return m.units.toT(y)
}
