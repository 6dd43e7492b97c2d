package fit

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/spec"
)

// Draw is a standardized point and its weight dρ/dμ. The fields are a stored format.
type Draw struct {
	Point  []float64
	Weight float64
	// Failed says that the solver gave no answer there.
	Failed bool
	// Focused is the share of μ there that is the focus's.
	Focused float64
}

// Points are those of some draws.
func Points(draws []Draw) [][]float64 {
	points := make([][]float64, len(draws))
	for i, d := range draws {
		points[i] = d.Point
	}
	return points
}

// Measure is the mixture μ = α ρ + (1 − α) ((1 − f) mean(φ²) ρ + f × the focus) of the law, the
// optimal measure of some functions φ (Cohen and Migliorati, 2017), and a Focus with its share f.
type Measure struct {
	// Prior is α, which bounds the weights by its inverse.
	Prior     float64
	Functions []poly.Index
	Focus     Focus
}

// Law is the measure ρ.
var Law = Measure{Prior: 1, Functions: []poly.Index{{}}}

// Sampler inverts distribution functions at the points of one scrambled Sobol
// sequence: each draw has the law μ, and together they cover it more evenly than
// independent ones, which matters for whatever the functions miss.
type Sampler struct {
	domain   *Domain
	sequence quadrature.Rule
}

// NewSampler returns the sampler of a seed.
func NewSampler(domain *Domain, seed uint64) (*Sampler, error) {
	// One more coordinate picks the function.
	uniform, err := poly.NewLaw(spec.Parameter{Distribution: spec.Uniform, Max: 1})
	if err != nil {
		return nil, err
	}
	choice := quadrature.Choice{Family: quadrature.Sobol, Order: quadrature.MaxPoints}
	sequence, err := choice.Build(slices.Repeat([]*poly.Law{uniform}, domain.Len()+1), seed)
	return &Sampler{domain, sequence}, err
}

// Untilted returns a sampler for the domain as it is now, but with plain
// polynomials. No fit changes its draws by the tilts that it learns.
func (s *Sampler) Untilted() *Sampler {
	d := *s.domain
	d.axes = slices.Clone(d.axes)
	for j, x := range d.axes {
		d.axes[j] = x.tilted(0)
	}
	return &Sampler{&d, s.sequence}
}

// Draws returns count draws, starting at a position in the sequence.
func (s *Sampler) Draws(m Measure, first, count int) []Draw {
	d, scenarios, indices := s.domain, s.domain.joint.Scenarios(), m.Functions
	var rows, cumulative []float64
	if scenarios != nil {
		// Rows and the other coordinates are drawn independently.
		rows = d.rowMeasure(m)
		cumulative = floats.CumSum(make([]float64, len(rows)), rows)
		indices = slices.Clone(indices)
		for k, index := range indices {
			indices[k] = slices.DeleteFunc(slices.Clone(index), func(f poly.Factor) bool { return d.measured[f.Parameter] })
		}
	}
	focused := (1 - m.Prior) * m.Focus.Share
	optimal := 1 - m.Prior - focused
	var focus kernels
	if focused > 0 {
		focus = m.Focus.kernels(d, false)
	}
	draws := make([]Draw, count)
	for i, levels := range slices.Collect(slices.Chunk(make([]float64, count*(d.Len()+1)), d.Len()+1)) {
		s.sequence.Point((first+i)%s.sequence.Len(), levels)
		for j, level := range levels {
			levels[j] = (level + 1) / 2
		}
		pick, point := levels[0]-m.Prior, levels[1:]
		var index poly.Index
		polynomial := pick >= 0 && pick < optimal
		if polynomial {
			index = indices[min(int(pick/optimal*float64(len(indices))), len(indices)-1)]
		} else if pick >= 0 {
			focus.move(point, (pick-optimal)/focused)
		}
		draws[i] = Draw{Point: point, Weight: 1}
		for j, x := range d.axes {
			if !polynomial {
				x = x.tilted(0)
			}
			if !d.measured[j] {
				point[j] = x.quantile(point[j], index.Degree(j))
			}
		}
		if scenarios != nil {
			row := min(sort.SearchFloat64s(cumulative, point[scenarios.Coordinates[0]]), len(rows)-1)
			scenarios.Set(point, row)
			draws[i].Weight = scenarios.Weights[row] / rows[row]
		}
	}
	d.products(indices).sweep(draws, func(panel []float64, first, count int) {
		squares := make([]float64, count)
		for column := range slices.Chunk(panel[:len(indices)*count], count) {
			kernel.AddProducts(squares, column, column)
		}
		for i, sum := range squares {
			draw, near := &draws[first+i], 0.0
			if focused > 0 {
				near = focused * focus.ratio(d.scores(draw.Point))
			}
			density := m.Prior + optimal*sum/float64(len(indices)) + near
			draw.Weight, draw.Focused = draw.Weight/density, min(near/density, 1-1e-9)
		}
	})
	return draws
}

// Sampled returns the functions whose optimal measure the next draws should
// follow: those that all stages share, and in each coordinate half as many
// degrees again, which reach the tails where the fit would need them.
func (m *Memory) Sampled() []poly.Index {
	shared := m.family(0)
	indices := indicesOf(shared)
	for j, highest := range m.highestFunctions(shared) {
		x := m.domain.axes[j]
		ahead := highest / 2
		if len(shared) == 1 {
			ahead = 1
		}
		if x.elements() > 1 {
			ahead = max(ahead, 2*x.elements())
		}
		for next := highest + 1; next <= highest+ahead && x.degree(next) <= x.maxDegree; next++ {
			indices = append(indices, poly.Index{}.With(j, next))
		}
		// An element that no term uses yet may be too small to be drawn otherwise.
		for contrast := 1; contrast < x.elements(); contrast++ {
			indices = append(indices, poly.Index{}.With(j, contrast))
		}
	}
	// In this order, neighbouring picks have like measures.
	slices.SortStableFunc(indices, func(a, b poly.Index) int { return a.TotalDegree() - b.TotalDegree() })
	return indices
}
