package engine

import (
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/multilevel"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// The choices of Settings.Multilevel.
const (
	MultilevelAuto = "auto"
	MultilevelOff  = "off"
)

// solver answers the requests of one level.
type solver struct {
	oracle      spec.Oracle
	description spec.Description
	space       *hilbert.Space
}

// levelShape is what a checkpoint needs a level to keep. Its fields are a stored format.
type levelShape struct {
	Cost float64
	Size int
}

// offeredLevels are nil unless the run can use them.
func (d *Driver) offeredLevels() (shapes []levelShape) {
	s := &d.settings
	_, leveled := d.oracle.(spec.Leveled)
	if leveled && s.Multilevel != MultilevelOff && s.Constructor == nil && s.Method == DefaultMethod && multilevel.Pays(d.description) {
		for _, l := range spec.CompleteLevels(d.description) {
			shapes = append(shapes, levelShape{l.Cost, l.Size})
		}
	}
	return shapes
}

// buildMethod builds the method, and the solvers of the levels in the tally.
func (d *Driver) buildMethod() error {
	constructor := d.settings.constructor()
	d.solvers = []solver{{d.oracle, d.description, d.space}}
	for k := range d.tally.Levels {
		description := spec.AtLevel(d.description, k+1)
		d.solvers = append(d.solvers, solver{d.oracle.(spec.Leveled).Level(k + 1), description, hilbert.New(description)})
		constructor = multilevel.New
	}
	return d.guard(func() (err error) {
		d.method, err = constructor(method.Setup{
			Description: d.description,
			Space:       d.space,
			Initial:     slices.Clone(d.settings.Initial),
			Options:     &d.settings.Options,
		})
		return err
	})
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

// work is the declared cost of all solves so far, in gradients of the problem as stated.
func (t tally) work() float64 { return float64(t.Evaluations) + t.CoarseWork }

// countSamples returns the number of solves of the problem as stated, and the work of the others.
func (d *Driver) countSamples(requests []method.Request) (count int, coarseWork float64) {
	for _, request := range requests {
		if request.Level == 0 {
			count += len(request.Ys)
		} else {
			coarseWork += d.tally.Levels[request.Level-1].Cost * float64(len(request.Ys))
		}
	}
	return count, coarseWork
}

// dwarfs is how many times the tolerance a mesh's error must be to be worth a warning.
const dwarfs = 10

func (d *Driver) meshNotes(mesh *method.MeshError) []string {
	if tolerance := d.settings.Tolerance; mesh != nil && tolerance > 0 && mesh.Error > dwarfs*tolerance {
		return []string{fmt.Sprintf("The mesh's own error in the control, about %.1g, dwarfs the tolerance %g. A finer mesh would improve the answer, and a tighter tolerance would not.", mesh.Error, tolerance)}
	}
	return nil
}
