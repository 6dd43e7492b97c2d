package fit

import (
	"cmp"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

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
	importance, highest, total := make([]float64, m.domain.Len()), m.highestFunctions(family), 0.0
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
	for j, x := range m.domain.axes {
		for f := 1; f <= highest[j]+2*x.elements()+highest[j]/3 && x.degree(f) <= x.maxDegree; f++ {
			offer(poly.Index{}.With(j, f), math.Inf(1))
		}
		for other := range j {
			if age == 0 && m.domain.Len()*m.domain.Len() < 50+len(family) {
				offer(poly.Index{}.Raised(other).Raised(j), math.Inf(1))
			}
		}
	}
	always := len(found)
	for _, t := range family[1:] {
		for j, x := range m.domain.axes {
			for f, last := x.children(t.Index.Degree(j)); f <= last; f++ {
				offer(t.Index.With(j, f), math.Sqrt(t.Variance*(importance[j]/total+1e-4)))
			}
		}
		for _, parent := range m.domain.parents(t.Index) {
			offer(parent, math.Inf(1))
		}
	}
	slices.SortStableFunc(found, func(a, b term) int { return cmp.Compare(b.Variance, a.Variance) })
	return found[:min(len(found), always+tuning.CandidatesPerTerm*len(family))]
}

// family returns the terms of one age, the constant first.
func (m *Memory) family(age int) []term {
	return slices.DeleteFunc(slices.Clone(m.terms), func(t term) bool { return t.Age != age })
}

// highestFunctions are those with which each parameter stands alone in some term.
func (m *Memory) highestFunctions(terms []term) []int {
	highest := make([]int, m.domain.Len())
	for _, t := range terms {
		if len(t.Index) == 1 {
			highest[t.Index[0].Parameter] = max(highest[t.Index[0].Parameter], t.Index[0].Degree)
		}
	}
	return highest
}
