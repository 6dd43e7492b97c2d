package mesh

import "slices"

// periodicSection reads $Periodic. The mesh is whole without it, so one that
// cannot be read is skipped with a note.
func (f *file) periodicSection() {
	start, order := f.next, f.order
	if f.version == 2 {
		f.order = nil // Version 2 writes this section as text even in a binary file.
	}
	var links [][][2]int64
	for n := f.count(f.size("the number of links"), maxGroups, "periodic links"); n > 0 && f.ok(); n-- {
		links = append(links, f.periodicLink())
	}
	end := f.next
	if word := f.word(); f.ok() && (len(word) == 0 || word[0] != '$') {
		f.unexpected(word, "$EndPeriodic")
	}
	f.next, f.order = end, order
	if !f.ok() {
		f.notes = append(f.notes, "the periodic pairs cannot be read, and are ignored: "+f.err.Error())
		f.next, f.err, links = start, nil, nil
	}
	f.links = append(f.links, links...)
	f.skip("Periodic")
}

// periodicLink returns the tags of the nodes of one entity, each with the node that it copies.
func (f *file) periodicLink() (pairs [][2]int64) {
	f.int("an entity's dimension")
	f.int("an entity's tag")
	f.int("its original's tag")
	affine, before := 16, f.next
	if f.version == 4 {
		affine = f.count(f.size("the size of a transformation"), 16, "entries of a transformation")
	} else if string(f.word()) != "Affine" {
		affine, f.next = 0, before
	}
	for range affine {
		f.float("an entry of a transformation")
	}
	for n := f.count(f.size("a number of pairs"), MaxNodes, "periodic pairs"); n > 0 && f.ok(); n-- {
		pairs = append(pairs, [2]int64{f.size("a node's tag"), f.size("a node's tag")})
	}
	return pairs
}

// linkNodes keeps the pairs whose nodes are both in the mesh.
func (b *builder) linkNodes() error {
	for _, tags := range b.links {
		var link [][2]int32
		for _, pair := range tags {
			copied, hasCopy := b.findNode(pair[0])
			original, hasOriginal := b.findNode(pair[1])
			if hasCopy && hasOriginal && min(b.index[copied], b.index[original]) >= 0 {
				link = append(link, [2]int32{b.index[copied], b.index[original]})
			}
		}
		if link != nil {
			b.m.links = append(b.m.links, link)
		}
	}
	b.m.resolveLinks()
	return nil
}

// resolveLinks sets Periodic. A corner of a box that is periodic in several
// directions is the copy of a copy, so the links are merged as disjoint sets.
func (m *Mesh) resolveLinks() {
	if m.links == nil {
		return
	}
	parent := slices.Repeat([]int32{-1}, len(m.Nodes))
	root := func(node int32) int32 {
		top := node
		for parent[top] >= 0 {
			top = parent[top]
		}
		for node != top {
			node, parent[node] = parent[node], top
		}
		return top
	}
	for _, link := range m.links {
		for _, pair := range link {
			if copied, original := root(pair[0]), root(pair[1]); copied != original {
				parent[copied] = original
			}
		}
	}
	for node := range int32(len(m.Nodes)) {
		if parent[node] >= 0 {
			m.Periodic = append(m.Periodic, [2]int32{node, root(node)})
		}
	}
}
