package mesh

import (
	"maps"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// partitioning is what a file says of a mesh that was divided among processes.
type partitioning struct {
	// count is the number of partitions, which only version 4 states.
	count int64
	// owner is the partition of each entity in version 4.
	owner map[key]int64
	// used lists the partitions of the elements in version 2, by dimension; 0 is none.
	used [4]map[int64]bool
	// hasGhosts tells that an element of version 2 also names a neighbouring partition.
	hasGhosts bool
}

// addTags takes the tags of an element of version 2: its group, its entity, the
// number of its partitions, its own, and those in which it is a ghost.
func (p *partitioning) addTags(dimension int, tags []int64) {
	var own int64
	if len(tags) > 3 && tags[2] == int64(len(tags)-3) {
		own, p.hasGhosts = tags[3], p.hasGhosts || tags[len(tags)-1] < 0
	}
	if p.used[dimension] == nil {
		p.used[dimension] = map[int64]bool{}
	}
	p.used[dimension][own] = true
}

// checkWhole refuses one file of a split mesh, which looks like a smaller domain.
func (b *builder) checkWhole() error {
	const advice = "save the mesh as one file, without -part_split"
	p, used := &b.partitioning, b.partitioning.used[b.m.Dimension]
	if b.version == 4 {
		used = map[int64]bool{}
		for _, entity := range b.meshedEntities() {
			// The ghost cells in a split file are in an entity that has no owner.
			if owner, found := p.owner[key{b.m.Dimension, entity}]; found {
				used[owner] = true
			}
		}
	}
	present := slices.Sorted(maps.Keys(used))
	switch single := len(present) == 1 && present[0] > 0; {
	case single && p.count > 1:
		return spec.BadInput("%s: the file holds only partition %d of %d, not the whole domain; %s", b.name, present[0], p.count, advice)
	case single && b.version == 2 && (present[0] > 1 || p.hasGhosts):
		return spec.BadInput("%s: the file holds only partition %d, not the whole domain; %s", b.name, present[0], advice)
	case single && b.version == 2:
		b.note("all elements are in partition 1. If there are others, this is only a part of the domain; %s", advice)
	case len(present) > 0 && int64(len(present)) < p.count:
		b.note("only %d of the mesh's %d partitions have elements, so a part of the domain may be missing", len(present), p.count)
	}
	return nil
}

// meshedEntities returns the tags of the entities that hold cells.
func (b *builder) meshedEntities() (tags []int64) {
	for _, e := range b.cells() {
		if len(tags) == 0 || tags[len(tags)-1] != e.entity {
			tags = append(tags, e.entity)
		}
	}
	slices.Sort(tags)
	return slices.Compact(tags)
}

// noteUnmeshed warns of a part of the geometry that Gmsh left out of the file,
// as it does with all that is in no physical group. Version 2 does not show it.
func (b *builder) noteUnmeshed() {
	d := b.m.Dimension
	if d == 2 && len(b.geometry[3]) > 0 {
		b.note("the geometry has volumes, but the mesh is plane; for the solid, put it in a Physical Volume and mesh it with gmsh -3")
		return
	}
	if b.partitioning.count > 0 {
		return
	}
	meshed := b.meshedEntities()
	missing := slices.DeleteFunc(slices.Clone(b.geometry[d]), func(tag int64) bool {
		_, found := slices.BinarySearch(meshed, tag)
		return found
	})
	if len(missing) > 0 {
		b.note("%d of the geometry's %d %ss, such as number %d, have no elements and are left out of the domain; "+
			"if they belong to it, put them in a physical group", len(missing), len(b.geometry[d]), kinds[d], missing[0])
	}
}

// checkFaces refuses a quadrilateral face that meets two triangles cut along its
// other diagonal, since the seam would count as boundary.
func (b *builder) checkFaces(facets *facetTable) error {
	var found []int32
	for i := range b.cells() {
		e := &b.cells()[i]
		for _, face := range e.faces {
			if len(face) < 4 {
				continue
			}
			corner := func(k int) int32 { return b.index[b.nodesOf(e)[face[k]]] }
			found = found[:0]
			for k := range 4 {
				found = facets.find(found, []int32{corner(k), corner((k + 1) % 4), corner((k + 2) % 4)})
			}
			if len(found) == 4*3 {
				return b.cellError(e, "meets triangles with a quadrilateral face; join them by pyramids, or mesh without Recombine")
			}
		}
	}
	return nil
}
