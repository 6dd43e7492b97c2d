package pde

import (
	"slices"

	"github.com/sglscv/sglscv/internal/pde/fem"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/pde/problem"
)

// facetKey is a facet's nodes in ascending order, padded with zeros.
type facetKey [3]int32

func keyOf(facet []int32) (key facetKey) {
	slices.Sort(key[:copy(key[:], facet)])
	return key
}

// join finds the periodic pairs that the problem asks for.
func (l *layout) join(m problem.Mesh) error {
	switch {
	case m.JoinPairs && len(l.mesh.Periodic) == 0:
		return m.PeriodicPlace.Errorf("the mesh has no periodic pairs; declare them in Gmsh with Periodic Curve or Periodic Surface")
	case m.JoinPairs:
		l.Periodic = l.mesh.Periodic
	case len(l.mesh.Periodic) > 0:
		l.note(m.Place, "the mesh has %d periodic pairs of nodes, which are not joined; add `periodic: true` to the mesh to join them", len(l.mesh.Periodic))
	case slices.Contains(m.PeriodicAxes[:], true):
		l.Periodic = periodicPairs(m, len(l.Nodes))
	}
	if len(l.Periodic) == 0 {
		return nil
	}
	original := orAll(nil, len(l.Nodes))
	for _, pair := range l.Periodic {
		original[pair[0]] = pair[1]
	}
	l.joined = map[facetKey]bool{}
	seen := map[facetKey]facetKey{}
	for facet := range slices.Chunk(l.mesh.Boundary.Nodes, l.Dimension) {
		var image facetKey
		for k, node := range facet {
			image[k] = original[node]
		}
		image = keyOf(image[:len(facet)])
		if twin, ok := seen[image]; ok {
			l.joined[twin], l.joined[keyOf(facet)] = true, true
		}
		seen[image] = keyOf(facet)
	}
	return nil
}

// periodicPairs joins the nodes at the upper ends of a unit mesh's periodic axes to those at the lower.
func periodicPairs(m problem.Mesh, nodes int) (pairs [][2]int32) {
	for node := range nodes {
		original, stride := node, 1
		for _, periodic := range m.PeriodicAxes[:m.Dimension] {
			if periodic && node/stride%(m.Cells+1) == m.Cells {
				original -= m.Cells * stride
			}
			stride *= m.Cells + 1
		}
		if original != node {
			pairs = append(pairs, [2]int32{int32(node), int32(original)})
		}
	}
	return pairs
}

// facets returns those of a group, each with its nodes in ascending order. Joined sides are no part of all.
func (l *layout) facets(g problem.Group) (mesh.Simplices, error) {
	found, err := l.mesh.Facets(g.Name)
	if err != nil {
		return found, g.Place.Errorf("%w", err)
	}
	facets := mesh.Simplices{Corners: l.Dimension}
	for facet := range slices.Chunk(found.Nodes, l.Dimension) {
		if key := keyOf(facet); g.Name != mesh.All || !l.joined[key] {
			facets.Nodes = append(facets.Nodes, key[:l.Dimension]...)
		}
	}
	return facets, nil
}

// placeConditions lets a Dirichlet condition win at a node, then a Dirichlet
// control, and otherwise the later condition.
func (l *layout) placeConditions(conditions []problem.Condition) error {
	facets := make([]mesh.Simplices, len(conditions))
	for i, c := range conditions {
		var err error
		facets[i], err = l.facets(c.Where)
		if err != nil {
			return err
		}
	}
	const overruled = "the condition has no effect: later or dirichlet conditions cover all of %q"
	fixed := make([]bool, len(l.Nodes))
	for i, c := range slices.Backward(conditions) {
		if c.Kind != problem.Dirichlet || facets[i].Len() == 0 {
			continue
		}
		if nodes := claim(fixed, facets[i].Nodes); len(nodes) > 0 {
			l.Dirichlet = append(l.Dirichlet, fem.Dirichlet{Value: c.Value, Nodes: nodes})
		} else {
			l.note(c.Where.Place, overruled, c.Where.Name)
		}
	}
	isFree := func(node int32) bool { return !fixed[node] }
	if c := &l.Control; c.Kind == problem.ByFlux || c.Kind == problem.ByDirichlet {
		if !slices.ContainsFunc(c.Facets.Nodes, isFree) {
			return c.Place.Errorf("the control can do nothing, since dirichlet conditions fix the state on all of this part. " +
				"Without the key boundary, z is 0 on the whole boundary; list the conditions of the other parts there")
		}
		if c.Kind == problem.ByDirichlet {
			c.Fixed = claim(fixed, c.Facets.Nodes)
		}
	}
	taken := map[facetKey]bool{}
	for i, c := range slices.Backward(conditions) {
		if c.Kind == problem.Dirichlet {
			continue
		}
		own := mesh.Simplices{Corners: l.Dimension}
		for facet := range slices.Chunk(facets[i].Nodes, l.Dimension) {
			if key := keyOf(facet); !taken[key] && slices.ContainsFunc(facet, isFree) {
				taken[key], own.Nodes = true, append(own.Nodes, facet...)
			}
		}
		if own.Len() == 0 {
			l.note(c.Where.Place, overruled, c.Where.Name)
			continue
		}
		l.Natural = append(l.Natural, fem.Natural{Value: c.Value, Coefficient: c.Coefficient, Facets: own.Distinct()})
	}
	return nil
}

// claim marks some nodes, and returns in order those that were not yet marked.
func claim(marked []bool, nodes []int32) (claimed []int32) {
	for _, node := range nodes {
		if !marked[node] {
			marked[node], claimed = true, append(claimed, node)
		}
	}
	slices.Sort(claimed)
	return claimed
}
