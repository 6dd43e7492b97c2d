package engine

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/engine/solves"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// The choices of Settings.Multilevel.
const (
	MultilevelAuto = "auto"
	MultilevelOff  = "off"
)

// levelShape is what a checkpoint needs a level to keep. Its fields are a stored format.
type levelShape struct {
	Cost float64
	Size int
}

// mayUseLevels reports that the oracle can solve cheaper levels, and the settings allow it.
func (d *Driver) mayUseLevels() bool {
	s := &d.settings
	_, leveled := d.oracle.(spec.Leveled)
	return leveled && s.Multilevel != MultilevelOff && s.Constructor == nil && s.Method == DefaultMethod
}

// methodsProblem is the description without the levels that a method must not build on.
func (d *Driver) methodsProblem() spec.Description {
	problem := d.description
	if first := slices.IndexFunc(problem.Levels, func(l spec.Level) bool { return l.Rough }); first >= 0 {
		problem.Levels = problem.Levels[:first]
	}
	return problem
}

// offeredLevels are nil unless the method can use them.
func (d *Driver) offeredLevels() (shapes []levelShape) {
	if problem := d.methodsProblem(); d.mayUseLevels() && auto.UsesLevels(problem) {
		for _, l := range spec.CompleteLevels(problem) {
			shapes = append(shapes, levelShape{l.Cost, l.Size})
		}
	}
	return shapes
}

// solvers are those of the problem as stated and of all levels that may be used.
func (d *Driver) solvers() []solves.Level {
	levels := []solves.Level{{Oracle: d.oracle, Description: d.description, Space: d.space, Cost: float64(d.differences.Solves())}}
	for k := 1; k <= len(d.description.Levels) && d.mayUseLevels(); k++ {
		description := spec.AtLevel(d.description, k)
		levels = append(levels, solves.Level{
			Oracle: d.oracle.(spec.Leveled).Level(k), Description: description, Space: hilbert.New(description), Cost: d.description.Levels[k-1].Cost,
		})
	}
	return levels
}

// buildMethod builds the method for the levels in the tally.
func (d *Driver) buildMethod() error {
	setup := method.Setup{Description: d.methodsProblem(), Space: d.space, Initial: slices.Clone(d.settings.Initial), Options: &d.settings.Options}
	if d.tally.Levels == nil {
		setup.Description.Levels = nil
	}
	_, err := contain(d.settings.Method, func() (err error) {
		d.method, err = d.settings.builder()(setup)
		return err
	})
	return err
}

// followLevels makes a loaded run go on as it began: one that had no levels
// stays without, whatever the oracle offers now.
func (d *Driver) followLevels(c *snapshot.Codec) {
	switch {
	case !c.Loading() || c.Err() != nil || slices.Equal(d.tally.Levels, d.offeredLevels()):
	case d.tally.Levels == nil:
		c.Fail(d.buildMethod())
	default:
		c.Fail(spec.BadInput("the run began with %d cheaper levels, and the oracle no longer offers the same ones; resume it with the oracle that it began with", len(d.tally.Levels)))
	}
}
