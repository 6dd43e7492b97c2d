package mesh

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// maxMemberships bounds the product of an entity's elements and its groups.
const maxMemberships = 4 * MaxElements

// groupsOf returns the numbers of an element's physical groups. A negative one only reverses it.
func (f *file) groupsOf(e *element) []int64 {
	if f.version == 4 {
		return f.entities[key{e.dimension, e.entity}]
	}
	if e.group == 0 {
		return nil
	}
	return []int64{e.group}
}

func (b *builder) checkMemberships() error {
	memberships := 0
	for _, i := range b.source {
		memberships += len(b.groupsOf(&b.cells()[i]))
	}
	for _, e := range b.elements[b.m.Dimension-1] {
		memberships += len(b.groupsOf(&e))
	}
	if memberships > maxMemberships {
		return spec.BadInput("%s: the physical groups list %d elements, more than the limit of %d", b.name, memberships, maxMemberships)
	}
	return nil
}

func (b *builder) collectGroups(facets *facetTable, cellIndex []int32) error {
	if err := b.checkMemberships(); err != nil {
		return err
	}
	d, groups, strays := b.m.Dimension, map[key]*Group{}, map[*Group]int{}
	group := func(dimension int, tag int64) *Group {
		k := key{dimension, max(tag, -tag)}
		if groups[k] == nil {
			groups[k] = &Group{Dimension: dimension, Number: int(k.tag), Name: cmp.Or(b.names[k], b.names[key{dimension, -k.tag}])}
		}
		return groups[k]
	}
	for k := range b.names {
		if k.dimension >= 0 && k.dimension < len(kinds) {
			group(k.dimension, k.tag)
		}
	}
	for c, i := range b.source {
		for _, tag := range b.groupsOf(&b.cells()[i]) {
			g := group(d, tag)
			g.Cells = append(g.Cells, cellIndex[c])
		}
	}
	var parts, found []int32
	for _, e := range b.elements[d-1] {
		parts, found = b.appendSimplices(parts[:0], &e), found[:0]
		for part := range slices.Chunk(parts, d) {
			found = facets.find(found, part)
		}
		for _, tag := range b.groupsOf(&e) {
			g := group(d-1, tag)
			g.Facets = Simplices{d, append(g.Facets.Nodes, found...)}
			if len(found) < max(len(parts), 1) {
				strays[g]++
			}
		}
	}
	for _, k := range slices.SortedFunc(maps.Keys(groups), func(a, b key) int {
		return cmp.Or(cmp.Compare(a.dimension, b.dimension), cmp.Compare(a.tag, b.tag))
	}) {
		g := groups[k]
		slices.Sort(g.Cells)
		g.Cells, g.Facets = slices.Compact(g.Cells), g.Facets.Distinct()
		b.m.Groups = append(b.m.Groups, *g)
		if strays[g] > 0 {
			words := [...]string{"Point", "Curve", "Surface", "Volume"}
			b.note("physical %s %q leaves the mesh: %d of its elements are no side of a %s, and are ignored; "+
				"embed an interior %[1]s with %[5]s{…} In %s{…}", kinds[d-1], g.Label(), strays[g], simplexName[d], words[d-1], words[d])
		}
	}
	return nil
}
