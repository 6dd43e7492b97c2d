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
		tags := f.count(f.int("a number of tags"), maxGroups, "tags")
		for left -= run; run > 0 && f.ok(); run-- {
			if f.order != nil {
				f.int("an element's tag")
				start = f.start
			}
			e := element{shape: kind, offset: start}
			for i := range tags {
				switch tag := f.int("an element's group"); i {
				case 0:
					e.group = tag
				case 1:
					e.entity = tag
				}
			}
			f.readElement(e, f.int)
		}
	}
}
