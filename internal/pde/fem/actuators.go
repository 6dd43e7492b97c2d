package fem

import (
	"context"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// actuators is a control with one number for each of a few sources.
type actuators struct {
	list     []actuator
	upwinded bool
}

type actuator struct {
	// stored is the load of a unit strength, as far as it is free of y, and shape is the rest.
	stored Point
	shape  cellwise
}

func (b *builder) newActuators(upwinded bool) *actuators {
	c := &actuators{upwinded: upwinded}
	var storage buffer
	var load []float64
	for _, in := range b.Control.Actuators {
		a := actuator{stored: in.Point}
		if in.Shape == nil {
			c.list = append(c.list, a)
			continue
		}
		first, varies := len(b.compiled), upwinded
		a.shape = b.compilePieces(in.Shape, anySign)
		for _, piece := range a.shape {
			varies = varies || piece.Expr.UsesParameters()
		}
		b.noteIfIdle(effect{a.shape, "so the actuator does nothing"})
		if !varies && b.err == nil {
			b.fail(a.shape.addLoad(zeros(&load, len(b.Nodes)), 1, nil, &storage, nil))
			a, b.compiled = actuator{stored: nonzeros(load)}, b.compiled[:first]
		}
		c.list = append(c.list, a)
	}
	return c
}

func nonzeros(load []float64) (p Point) {
	for node, value := range load {
		if value != 0 {
			p.Nodes, p.Weights = append(p.Nodes, int32(node)), append(p.Weights, value)
		}
	}
	return p
}

// addLoad adds strength × ∫ shape φi. The upwinding may be nil.
func (shape cellwise) addLoad(load []float64, strength float64, y []float64, b *buffer, up *upwinding) error {
	return shape.each(y, b, func(cell int, corners []int32, value float64) {
		if value == 0 {
			return
		}
		share := strength * value * measure(shape[0].sites.nodes, corners) / float64(len(corners))
		for _, node := range corners {
			load[node] += share
		}
		if up != nil {
			up.spread(load, cell, corners, strength*value)
		}
	})
}

func (c *actuators) upwinding(w *workspace) *upwinding {
	if c.upwinded {
		return &w.upwinding
	}
	return nil
}

func (c *actuators) act(w *workspace, u, y []float64) (energy float64, err error) {
	clear(w.load)
	for k, a := range c.list {
		a.stored.spread(w.load, u[k])
		if err := a.shape.addLoad(w.load, u[k], y, &w.buffer, c.upwinding(w)); err != nil {
			return 0, err
		}
	}
	return kernel.Dot(u, u), nil
}

func (c *actuators) derivative(_ context.Context, w *workspace, y []float64) (gradient []float64, scale float64, err error) {
	gradient = sized(&w.local, len(c.list))
	for k, a := range c.list {
		gradient[k] = a.stored.value(w.state)
		if a.shape == nil {
			continue
		}
		load := zeros(&w.nodal, len(w.state))
		if err := a.shape.addLoad(load, 1, y, &w.buffer, c.upwinding(w)); err != nil {
			return nil, 0, err
		}
		gradient[k] += kernel.Dot(load, w.state)
	}
	return gradient, 1, nil
}
