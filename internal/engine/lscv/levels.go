package lscv

import (
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// stage is one level of a plan.
type stage struct {
	level, memory int
	indices       []poly.Index
	// start is the paper's σ, in samples.
	start int
}

func (p *planner) fixed() (plan, error) {
	o := p.Options
	if o.Level == nil {
		levels := p.defaultLevels(150, 16)
		// The largest that fits, or else the error of the smallest.
		for ; len(levels) > 1; levels = levels[:len(levels)-1] {
			if _, err := p.stage(levels[len(levels)-1], false); err == nil {
				break
			}
		}
		o.Level = &levels[len(levels)-1]
	}
	return p.climb([]int{*o.Level})
}

func (p *planner) variable() (plan, error) {
	o := p.Options
	if o.Schedule == "" {
		o.Schedule = "levels"
	}
	if o.Schedule != "levels" {
		return p.theorem()
	}
	if len(o.Levels) == 0 {
		o.Levels = p.defaultLevels(500, 32)
		if o.Level != nil {
			o.Levels = append(slices.DeleteFunc(o.Levels, func(level int) bool { return level >= *o.Level }), *o.Level)
		}
	}
	if last := o.Levels[len(o.Levels)-1]; o.Level != nil && *o.Level != last {
		return plan{}, spec.BadInput("--level %d is the last level, but --levels ends with %d; give only one of them", *o.Level, last)
	}
	for i := 1; i < len(o.Levels); i++ {
		if o.Levels[i] <= o.Levels[i-1] {
			return plan{}, spec.BadInput("--levels must rise, but %d follows %d", o.Levels[i], o.Levels[i-1])
		}
	}
	return p.climb(o.Levels)
}

// defaultLevels go up until the space or the degree would pass a limit. Each is
// clearly larger than the one before.
func (p *planner) defaultLevels(space, degree int) []int {
	// Optimal samples of higher Hermite degrees go beyond six standard deviations,
	// where many solvers fail.
	const hermiteDegree, highestLevel = 7, 1000
	var levels []int
	last := 0
	for level := 1; level <= highestLevel; level++ {
		indices, err := p.set(level)
		if err != nil || levels != nil &&
			(len(indices) > space || p.highestDegree(indices, true) > degree || p.highestDegree(indices, false) > hermiteDegree) {
			break
		}
		if levels == nil || len(indices) >= max(last+2, last*5/4) {
			levels, last = append(levels, level), len(indices)
		}
	}
	if levels == nil {
		return []int{0}
	}
	return levels
}

func (p *planner) stage(level int, resamples bool) (stage, error) {
	indices, err := p.set(level)
	if err != nil {
		return stage{}, err
	}
	entries, err := p.memoryFor(indices)
	if err != nil {
		return stage{}, err
	}
	return stage{level: level, memory: entries, indices: indices}, frame.CheckMemory(p.Setup, p.bytes(len(indices), entries, resamples),
		"level %d, with %d polynomials and a memory of %d gradients,", level, len(indices), entries)
}

// climb stays at each level long enough to renew its memory, and to gather the
// next one's. It stops before a level that is too large.
func (p *planner) climb(levels []int) (plan, error) {
	first, err := p.stage(levels[0], false)
	if err != nil {
		return plan{}, err
	}
	stages := []stage{first}
	for _, level := range levels[1:] {
		last := stages[len(stages)-1]
		next, err := p.stage(level, true)
		if err != nil {
			p.notes = append(p.notes, fmt.Sprintf("The space is capped at level %d (%d polynomials): %v.", last.level, len(last.indices), err))
			break
		}
		if len(next.indices) > len(last.indices) {
			const leastIterations = 20
			next.memory = max(next.memory, last.memory)
			next.start = last.start + max(int(1.5*float64(last.memory)), next.memory-last.memory, leastIterations*p.Options.Batch)
			stages = append(stages, next)
		}
	}
	at := func(samples int) sizes {
		i := len(stages) - 1
		for stages[i].start > samples {
			i--
		}
		s := sizes{space: len(stages[i].indices), fit: stages[i].memory, keep: stages[i].memory}
		if i+1 < len(stages) {
			s.keep = max(s.keep, stages[i+1].memory-(stages[i+1].start-samples))
		}
		return s
	}
	return plan{indices: stages[len(stages)-1].indices, at: at, step: memoryStep}, nil
}
