package pde

import (
	"slices"

	"github.com/sglscv/sglscv/internal/pde/fem"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/spec"
)

// describe returns all that the optimizer and the reports may know.
func (l *layout) describe(p *problem.Problem, system *fem.System) (d spec.Description, err error) {
	d = p.Law()
	d.Name, d.Mass, d.Fingerprint = p.Name, system.Mass(), fingerprint(p, l)
	d.Lower, d.Upper, err = l.bounds(p)
	if err != nil {
		return d, err
	}
	if p.Control.Kind == problem.ByActuators {
		d.Size = len(p.Control.Actuators)
		for _, a := range p.Control.Actuators {
			d.Names = append(d.Names, a.Name)
		}
	} else {
		d.Size = len(l.controlNodes)
		spec.SetControlMesh(&d, l.describeMesh(l.controlNodes, l.controlCells))
		d.Annotations.Regions = l.controlRegions(p.Control)
	}
	if l.controlCells.Corners != l.Cells.Corners || l.Control.Cells != nil {
		state := l.describeMesh(nil, l.Cells)
		d.StateMesh = &state
	}

	d.Annotations.Penalty = &spec.Penalty{Beta: l.Beta, Price: l.Price}
	centre := l.Samples[0]
	// A target that fails at the centre of the law has its note already.
	if target, err := system.Target(centre); err == nil && slices.ContainsFunc(target, spec.Finite) {
		d.Annotations.Target = target
	}
	for _, s := range l.sensors {
		if x, target := position(s.Point), s.Target.Expr.Value(centre); spec.Finite(target) {
			d.Annotations.Sensors = append(d.Annotations.Sensors, spec.Sensor{Point: x[:l.Dimension], Target: target})
		}
	}
	return d, nil
}

// describeMesh returns some nodes, or all for nil, and the simplices between them.
func (l *layout) describeMesh(nodes []int32, simplices mesh.Simplices) spec.Mesh {
	nodes = orAll(nodes, len(l.Nodes))
	m := spec.Mesh{Dimension: l.Dimension, Corners: simplices.Corners, Cells: simplices.Nodes}
	m.Coordinates = make([]float64, 0, l.Dimension*len(nodes))
	for _, node := range nodes {
		m.Coordinates = append(m.Coordinates, l.Nodes[node][:l.Dimension]...)
	}
	if len(nodes) < len(l.Nodes) {
		m.Cells = make([]int32, len(simplices.Nodes))
		for k, node := range simplices.Nodes {
			entry, _ := slices.BinarySearch(nodes, node)
			m.Cells[k] = int32(entry)
		}
	}
	return m
}

// controlRegions returns the groups in which the control acts.
func (l *layout) controlRegions(c problem.Control) (regions []spec.Region) {
	const mostRegions = 50 // that a report can usefully list
	add := func(name string, simplices mesh.Simplices) {
		if simplices.Len() > 0 && len(regions) < mostRegions {
			regions = append(regions, l.region(name, simplices))
		}
	}
	if c.Kind == problem.ByFlux || c.Kind == problem.ByDirichlet {
		for _, g := range c.Groups {
			facets, _ := l.facets(g) // placeControl has found them
			add(g.Name, facets)
		}
		return regions
	}
	acts := make([]bool, l.Cells.Len())
	for _, piece := range l.Control.Gain {
		for _, cell := range orAll(piece.Cells, len(acts)) {
			acts[cell] = !piece.Expr.IsZero()
		}
	}
	for i := range l.mesh.Groups {
		if g := &l.mesh.Groups[i]; len(g.Cells) > 0 && !slices.ContainsFunc(g.Cells, func(cell int32) bool { return !acts[cell] }) {
			add(g.Label(), l.Cells.Select(g.Cells))
		}
	}
	return regions
}

// region weighs each entry of u by the integral of its hat function over some simplices.
func (l *layout) region(name string, simplices mesh.Simplices) spec.Region {
	integrals := make([]float64, len(l.Nodes))
	for corners := range slices.Chunk(simplices.Nodes, simplices.Corners) {
		share := mesh.Measure(l.Nodes, corners) / float64(len(corners))
		for _, node := range corners {
			integrals[node] += share
		}
	}
	r := spec.Region{Name: name}
	for entry, node := range l.controlNodes {
		if integrals[node] > 0 {
			r.Entries, r.Weights = append(r.Entries, int32(entry)), append(r.Weights, integrals[node])
		}
	}
	return r
}
