package engine

import (
	"fmt"
	"strings"

	"github.com/sglscv/sglscv/internal/engine/mesherror"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/plain"
)

// meshCheck is the mesh's own error, for a method that has not found it on its way.
// Its fields are a stored format.
type meshCheck struct {
	// Wanted is false in a run that began without levels.
	Wanted bool
	// Round is the one after which Error, or else the reason for its Lack, was found.
	Round int
	Error *method.MeshError
	Lack  string
}

// checkMesh compares a converged answer with coarser meshes. Nothing that goes
// wrong there harms the run. It returns false, with no state changed, if ctx ends first.
func (s *session) checkMesh() bool {
	linearizer, ok := s.method.(method.Linearizer)
	check, levels := s.tally.Mesh, mesherror.Levels(s.description)
	if !ok || !check.Wanted || !s.mayUseLevels() || levels == nil || check.Round == s.tally.Rounds && check.Error != nil {
		return true
	}
	before := s.evaluator.Count
	solve := func(requests []method.Request) ([][]spec.Outcome, error) { return s.solve(requests, spec.Continue) }
	check = meshCheck{Wanted: true, Round: s.tally.Rounds}
	_, err := contain(s.settings.Method, func() (err error) {
		if l := linearizer.Linearize(); l != nil {
			check.Error, err = mesherror.Estimate(s.description, s.space, l, solve)
		}
		return err
	})
	s.charge(&s.tally.Timing.Method)
	if err != nil && s.ctx.Err() != nil {
		s.evaluator.Count = before
		return false
	}
	if err != nil {
		check.Lack = err.Error()
	}
	s.tally.Mesh = check
	return true
}

// dwarfs is how many times the tolerance a mesh's error must be to be worth a warning.
const dwarfs = 10

// meshError returns the method's own estimate, or else that of checkMesh, with notes on it.
func (d *Driver) meshError(own *method.MeshError, control []float64) (mesh *method.MeshError, notes []string) {
	check := d.tally.Mesh
	switch {
	case own != nil:
		mesh = own
	case check.Round != d.tally.Rounds || check.Error == nil && check.Lack == "":
		return nil, nil
	case check.Error == nil:
		return nil, []string{fmt.Sprintf("The mesh's own error was not estimated, since %s.", check.Lack)}
	default:
		mesh = new(*check.Error)
	}
	if data := d.description.Annotations.Unresolved; len(data) > 0 {
		mesh.Asymptotic, mesh.Doubt = false, "the mesh does not resolve "+plain.Line(strings.Join(data, " and "))
	}
	if own != nil && !mesh.Asymptotic {
		// The differences of gradients do not show a kink or a jump in the control.
		mesh.Error = max(mesh.Error, mesherror.OfRepresentation(d.description, d.space, control))
	}
	if tolerance := d.settings.Tolerance; tolerance > 0 && mesh.Error > dwarfs*tolerance {
		notes = append(notes, fmt.Sprintf("The mesh's own error in the control, about %.1g, dwarfs the tolerance %g. A finer mesh would improve the answer, and a tighter tolerance would not.", mesh.Error, tolerance))
	}
	if !mesh.Asymptotic {
		notes = append(notes, fmt.Sprintf("The estimate of the mesh's own error is only a hint, and may be far too low, since %s.", mesh.Doubt))
	}
	return mesh, notes
}
