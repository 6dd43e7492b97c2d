package mesh

import "slices"

func (f *file) tags(what string) []int64 {
	tags := make([]int64, f.count(f.size("a number of tags"), maxGroups, what))
	for i := range tags {
		tags[i] = f.int("a tag")
	}
	return tags
}

// entities4 reads which physical groups each entity is in.
func (f *file) entities4(partitioned bool) {
	var counts [4]int
	for dimension := range counts {
		counts[dimension] = f.count(f.size("a number of entities"), MaxNodes, "entities")
	}
	for dimension, count := range counts {
		for ; count > 0 && f.ok(); count-- {
			tag, parentDimension := f.int("an entity's tag"), dimension
			if partitioned {
				parentDimension = int(f.int("a parent's dimension"))
				f.int("a parent's tag")
				if partitions := f.tags("partitions"); len(partitions) == 1 {
					f.partitioning.owner[key{dimension, tag}] = partitions[0]
				}
			} else {
				f.geometry[dimension] = append(f.geometry[dimension], tag)
			}
			// A point has a position, and the others a bounding box.
			for range 3 * min(dimension+1, 2) {
				f.float("a coordinate")
			}
			// A seam between partitions repeats the groups of the surface that it
			// cuts, whose numbers mean something else among curves.
			if groups := f.tags("physical groups"); parentDimension == dimension && len(groups) > 0 {
				f.entities[key{dimension, tag}] = groups
			}
			if dimension > 0 {
				f.tags("bounding entities")
			}
		}
	}
}

func (f *file) partitionedEntities4() {
	f.partitioning.count, f.partitioning.owner = f.size("the number of partitions"), map[key]int64{}
	for ghosts := f.count(f.size("the number of ghosts"), maxGroups, "ghost entities"); ghosts > 0 && f.ok(); ghosts-- {
		f.int("a ghost's tag")
		f.int("a ghost's partition")
	}
	f.entities4(true)
}

// blocks reads the head of $Nodes or $Elements.
func (f *file) blocks(limit int, what string) (blocks, items int) {
	blocks = f.count(f.size("the number of blocks"), MaxElements, "blocks")
	items = f.count(f.size("a total"), limit, what)
	f.size("the least tag")
	f.size("the greatest tag")
	return blocks, items
}

// blockSize reads the size of a block and takes it off what its section announced.
func (f *file) blockSize(left *int, what string) int {
	count := f.count(f.size("the size of a block"), MaxElements, what)
	if count > *left {
		f.fail("the blocks hold more %s than their section announces", what)
		return 0
	}
	*left -= count
	return count
}

func (f *file) nodes4() {
	blocks, left := f.blocks(MaxNodes-len(f.nodes), "nodes")
	f.nodes = slices.Grow(f.nodes, left)
	for ; blocks > 0 && f.ok(); blocks-- {
		extra := min(f.int("an entity's dimension"), 3)
		f.int("an entity's tag")
		if f.int("the parametric flag") == 0 {
			extra = 0
		}
		first := len(f.nodes)
		for range f.blockSize(&left, "nodes") {
			f.nodes = append(f.nodes, node{tag: f.size("a node's tag")})
		}
		for i := first; i < len(f.nodes) && f.ok(); i++ {
			f.position(&f.nodes[i])
			for range extra {
				f.float("a parametric coordinate")
			}
			f.endRecord(f.nodes[i].offset, "a node")
		}
	}
}

func (f *file) elements4() {
	blocks, left := f.blocks(MaxElements-f.elementCount(), "elements")
	for ; blocks > 0 && f.ok(); blocks-- {
		f.int("an entity's dimension")
		entity, kind := f.int("an entity's tag"), f.shape(f.int("an element type"))
		for count := f.blockSize(&left, "elements"); count > 0 && f.ok(); count-- {
			f.size("an element's tag")
			f.readElement(element{shape: kind, entity: entity, offset: f.start}, f.size)
		}
	}
}
