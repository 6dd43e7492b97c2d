package fem

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// flow holds the coefficients of the operator.
type flow struct {
	diffusion []*coefficient
	velocity  [2]*coefficient
	// absorption holds the reaction and the Robin coefficients.
	absorption []*coefficient
}

// survey tries the problem at each probe, notes what a user should know, and
// returns the operator's values at the first probe where all is well.
func (s *System) survey(probes [][]float64, coefficients []*coefficient, f flow) (typical []float64, err error) {
	var buffers [3]buffer
	var worst cellPeclet
	var failedAt []float64
	var negative *coefficient
	for _, y := range probes {
		var fault error
		for _, c := range coefficients {
			if fault == nil {
				fault = c.check(y, &buffers[0])
			}
		}
		if fault == nil && typical == nil {
			var storage, values []float64
			s.operator.orient(y)
			if _, values, fault = s.operator.assemble(y, &buffers[0], &storage); fault == nil {
				fault = s.checkAnchored(values)
			}
			if fault == nil {
				typical = values
			}
		}
		if fault == nil {
			fault = f.raisePeclet(&worst, y, &buffers)
		}
		if fault == nil && negative == nil {
			negative = firstNegative(f.absorption, y, &buffers[0])
		}
		if fault != nil && err == nil {
			err, failedAt = fault, y
		}
	}
	if typical == nil {
		return nil, err
	}
	if err != nil {
		s.notes = append(s.notes, fmt.Sprintf("%v, when y = %s; a run stops if it draws such a y", err, shorten(failedAt)))
	}
	if negative != nil {
		s.notes = append(s.notes, fmt.Sprintf(
			"%v: this can be negative, so the problem may be singular or nearly so for some y", negative.Place))
	}
	if worst.number > 1 {
		s.notes = append(s.notes, fmt.Sprintf(
			"%v: the problem is advection-dominated on this mesh: the cell Péclet number reaches %.3g near %s, "+
				"and above 1 plain Galerkin solutions oscillate; make the cells there that many times smaller",
			f.velocity[0].Place.Parent(), worst.number, position(worst.near)))
	}
	return typical, nil
}

func firstNegative(coefficients []*coefficient, y []float64, b *buffer) *coefficient {
	for _, c := range coefficients {
		if lower, _ := c.array.Bounds(y); lower >= 0 {
			continue
		}
		if values, err := c.eval(y, b); err == nil && slices.Min(values) < 0 {
			return c
		}
	}
	return nil
}

func shorten(y []float64) string {
	const shown = 8
	text := fmt.Sprintf("%.4g", y[:min(shown, len(y))])
	if len(y) > shown {
		text = strings.TrimSuffix(text, "]") + " …]"
	}
	return text
}

type cellPeclet struct {
	number float64
	near   [2]float64
}

// raisePeclet updates the largest |velocity| h / (2 diffusion), where h is a
// triangle's length along the flow.
func (f flow) raisePeclet(worst *cellPeclet, y []float64, buffers *[3]buffer) error {
	if f.velocity[0].Expr.IsZero() && f.velocity[1].Expr.IsZero() {
		return nil
	}
	var velocity [2][]float64
	for axis, c := range f.velocity {
		var err error
		if velocity[axis], err = c.eval(y, &buffers[axis]); err != nil {
			return err
		}
	}
	for _, c := range f.diffusion {
		diffusion, err := c.eval(y, &buffers[2])
		if err != nil {
			return err
		}
		for i, t := range c.sites.cells {
			v1 := (velocity[0][t[0]] + velocity[0][t[1]] + velocity[0][t[2]]) / 3
			v2 := (velocity[1][t[0]] + velocity[1][t[1]] + velocity[1][t[2]]) / 3
			_, g := geometry(c.sites.nodes, t)
			// This sum is 2 |velocity| / h.
			crossing := math.Abs(v1*g[0][0]+v2*g[0][1]) + math.Abs(v1*g[1][0]+v2*g[1][1]) + math.Abs(v1*g[2][0]+v2*g[2][1])
			if square := v1*v1 + v2*v2; square > worst.number*crossing*diffusion[i] {
				*worst = cellPeclet{square / (crossing * diffusion[i]), c.sites.nodes[t[0]]}
			}
		}
	}
	return nil
}

// checkAnchored reports a part of the mesh on which constants solve the
// homogeneous equation, so that all its rows sum to zero.
func (s *System) checkAnchored(values []float64) error {
	for _, part := range s.floating {
		if s.rowsSumToZero(part, values) {
			where := ""
			if len(part) < len(s.nodes) {
				where = " on the part of the mesh that holds " + position(s.nodes[s.unknowns.nodes[part[0]]])
			}
			return s.boundaryPlace.Errorf("the problem is singular: nothing fixes the level of the state%s; "+
				"give it a dirichlet or robin condition, or a reaction", where)
		}
	}
	return nil
}

func (s *System) rowsSumToZero(rows []int32, values []float64) bool {
	const rounding = 1e-14
	for _, row := range rows {
		sum, size := 0.0, 0.0
		for _, value := range values[s.unknowns.rowStart[row]:s.unknowns.rowStart[row+1]] {
			sum, size = sum+value, size+math.Abs(value)
		}
		if !(math.Abs(sum) <= rounding*size) {
			return false
		}
	}
	return true
}
