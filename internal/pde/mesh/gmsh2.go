package mesh

import "slices"

// nodes2 reads $Nodes or $ParametricNodes of version 2.
func (f *file) nodes2(parametric bool) {
	count := f.count(f.text("the number of nodes"), MaxNodes-len(f.nodes), "nodes")
	f.restOfLine()
	f.nodes = slices.Grow(f.nodes, count)
	for ; count > 0 && f.ok(); count-- {
		n := node{tag: f.int("a node's tag")}
		start := f.start
		f.position(&n)
		if parametric {
			dimension := f.int("an entity's dimension")
			f.int("an entity's tag")
			// Only curves and surfaces have coordinates of their own.
			for range dimension % 3 {
				f.float("a parametric coordinate")
			}
		}
		f.endRecord(start, "a node")
		f.nodes = append(f.nodes, n)
	}
}

// elements2 reads $Elements of version 2, which repeats an element for each of its groups.
func (f *file) elements2() {
	left := f.count(f.text("the number of elements"), MaxElements-f.elementCount(), "elements")
	f.restOfLine()
	var tags []int64
	for left > 0 && f.ok() {
		// A binary file gives the type and the number of tags once for a run of elements.
		if f.order == nil {
			f.int("an element's tag")
		}
		start := f.start
		kind, run := f.shape(f.int("an element's type")), 1
		if f.order != nil {
			run = f.count(f.int("a number of elements"), left, "elements")
		}
		tagCount := f.count(f.int("a number of tags"), maxGroups, "tags")
		for left -= run; run > 0 && f.ok(); run-- {
			if f.order != nil {
				f.int("an element's tag")
				start = f.start
			}
			tags = append(tags[:0], 0, 0)[:0] // A group or an entity that is left out is 0.
			for range tagCount {
				tags = append(tags, f.int("an element's group"))
			}
			f.partitioning.addTags(kind.dimension, tags)
			f.readElement(element{shape: kind, group: tags[:2][0], entity: tags[:2][1], offset: start}, f.int)
		}
	}
}
