package fit

import (
	"cmp"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/poly"
)

const candidatesPerTerm = 3

// maxDegree is lower for an unbounded parameter, whose polynomials of degree 40
// are already sampled twelve standard deviations out.
func (m *Memory) maxDegree(parameter int) int {
	if m.laws[parameter].Bounded() {
		return 120
	}
	return 40
}

// candidates are the likeliest neighbours of the terms of each age.
func (m *Memory) candidates() []term {
	var all []term
	for age := range m.stages {
		all = append(all, m.neighbours(m.family(age))...)
	}
	return all
}

// neighbours returns candidates beside a family of one age, whose constant
// comes first. A neighbour is likely if it has many large parents and raises an
// important parameter. Every parameter is also tried alone, a few degrees ahead,
// and in pairs, so that a symmetry which cancels a parent hides nothing.
func (m *Memory) neighbours(family []term) []term {
	age := family[0].Age
	position := make(map[string]int)
	importance, highest, total := make([]float64, len(m.laws)), m.highestDegrees(family), 0.0
	var found []term
	for _, t := range family {
		position[t.Index.Key()] = -1
		if len(t.Index) > 0 {
			total += t.Variance
		}
		for _, f := range t.Index {
			importance[f.Parameter] += t.Variance
		}
	}
	offer := func(index poly.Index, promise float64) {
		key := index.Key()
		k, known := position[key]
		if !known {
			k, position[key] = len(found), len(found)
			found = append(found, term{Index: index, Age: age})
		}
		if k >= 0 {
			found[k].Variance += promise
		}
	}
	for j := range m.laws {
		for degree := 1; degree <= min(highest[j]+2+highest[j]/3, m.maxDegree(j)); degree++ {
			offer(poly.Index{}.With(j, degree), math.Inf(1))
		}
		for other := range j {
			if age == 0 && len(m.laws)*len(m.laws) < 50+len(family) {
				offer(poly.Index{}.Raised(other).Raised(j), math.Inf(1))
			}
		}
	}
	always := len(found)
	for _, t := range family[1:] {
		for j := range m.laws {
			if t.Index.Degree(j) < m.maxDegree(j) {
				offer(t.Index.Raised(j), math.Sqrt(t.Variance*(importance[j]/total+1e-4)))
			}
		}
		for _, parent := range t.Index.Parents() {
			offer(parent, math.Inf(1))
		}
	}
	slices.SortStableFunc(found, func(a, b term) int { return cmp.Compare(b.Variance, a.Variance) })
	return found[:min(len(found), always+candidatesPerTerm*len(family))]
}

// family returns the terms of one age, the constant first.
func (m *Memory) family(age int) []term {
	return slices.DeleteFunc(slices.Clone(m.terms), func(t term) bool { return t.Age != age })
}

// highestDegrees are those at which each parameter stands alone in some term.
func (m *Memory) highestDegrees(terms []term) []int {
	highest := make([]int, len(m.laws))
	for _, t := range terms {
		if len(t.Index) == 1 {
			highest[t.Index[0].Parameter] = max(highest[t.Index[0].Parameter], t.Index[0].Degree)
		}
	}
	return highest
}
