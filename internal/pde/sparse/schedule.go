package sparse

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// schedule lays out a multifrontal elimination. It is read-only.
//
// Unknowns are eliminated in blocks of one vector's width. A step is an
// unknown's place in that order; steps past the last unknown are padding.
type schedule struct {
	pattern  pattern
	diagonal []int32 // the index of each diagonal entry among the values
	kernels  kernel.Set
	sides    int     // triangles to compute: 1 if the matrix is symmetric, else 2
	order    []int32 // the unknown of each step
	steps    int     // a whole number of blocks
	fronts   []front // children before their parents

	// entries[blockStart[b]:blockStart[b+1]] are the values in the rows of block b.
	entries    []entry
	blockStart []int32

	// Lengths of a solver's arrays.
	factorSize, stackSize, widest, tallest, largest int
}

// front is a dense matrix over its pivots and its border. Eliminating the
// pivots leaves a remainder over the border, which its parent takes in.
type front struct {
	start, blocks int32   // the first step of the pivots, and their number of blocks
	border        []int32 // steps, ascending, then padding to a whole block
	children      []child
	factor        int // where its panels start
	remainder     int // where its remainder starts in the stack
}

// child is a front as its parent sees it.
type child struct {
	front, stride int32
	remainder     int
	places        []uint16 // of its border in the parent
	segments      []kernel.Segment
}

// entry sends a value of the matrix to an offset in its block's rows.
type entry struct{ from, to int32 }

// stride is the distance between the rows of a dense matrix. An odd number of
// vectors keeps a column from crowding into a few cache sets.
func (p *schedule) stride(columns int) int { return p.sides * (columns | p.kernels.Width) }

func (p *schedule) pivots(f *front) int { return int(f.blocks) * p.kernels.Width }

func newSchedule(g pattern, nodes [][3]float64, kernels kernel.Set, symmetric bool) (*schedule, error) {
	n := g.size()
	p := &schedule{pattern: g, kernels: kernels, sides: 2, order: make([]int32, 0, n), steps: roundUp(n, kernels.Width)}
	if symmetric {
		p.sides = 1
	}
	p.diagonal = g.diagonals()
	b := planner{schedule: p, step: filled(nil, n, int32(none)), place: make([]int32, p.steps+kernels.Width)}
	b.group(dissect(g, nodes, 3*kernels.Width-1), true) // A leaf then has at most two blocks.
	p.entries = make([]entry, 0, n+(len(g.columns)-n)*p.sides/2)
	p.blockStart = make([]int32, 1, p.steps/kernels.Width+1)
	for i := range p.fronts {
		if err := b.layOut(&p.fronts[i]); err != nil {
			return nil, err
		}
	}
	p.placeRemainders()
	return p, nil
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// none is the step of an unknown that has none yet.
const none = -1

type planner struct {
	*schedule
	step  []int32 // of each unknown
	place []int32 // of each step in the current front
	list  []int32

	// Arenas keep what a factorization reads in the order that it reads it.
	borders  arena[int32]
	places   arena[uint16]
	segments arena[kernel.Segment]
	children arena[child]
}

// arena hands out slices that lie next to each other.
type arena[T any] struct {
	free []T
	used int
}

func (a *arena[T]) clone(items []T) []T {
	n := len(items)
	if n > len(a.free) {
		a.free = make([]T, n+min(a.used, 1<<16))
	}
	copied := a.free[:n:n]
	copy(copied, items)
	a.free, a.used = a.free[n:], a.used+n
	return copied
}

// group makes the fronts of a region. Each takes whole blocks, and leaves the
// odd unknowns to an enclosing region. It returns those, and the fronts that
// have no parent yet.
func (b *planner) group(r *region, isRoot bool) (waiting []int32, orphans []child) {
	for _, part := range r.parts {
		unknowns, fronts := b.group(part, false)
		waiting, orphans = append(waiting, unknowns...), append(orphans, fronts...)
	}
	waiting = append(waiting, r.own...)
	w, count := b.kernels.Width, len(waiting)
	if !isRoot {
		count -= count % w
	}
	if count == 0 {
		return waiting, orphans
	}
	b.moveOutermostLast(waiting, len(waiting)-count)
	b.fronts = append(b.fronts, front{start: int32(len(b.order)), blocks: int32(roundUp(count, w) / w), children: b.children.clone(orphans)})
	for _, v := range waiting[:count] {
		b.step[v] = int32(len(b.order))
		b.order = append(b.order, v)
	}
	return waiting[count:], []child{{front: int32(len(b.fronts) - 1)}}
}

// moveOutermostLast picks, one by one, the count unknowns with the most
// neighbours that remain outside the list: they would widen the border most.
func (b *planner) moveOutermostLast(list []int32, count int) {
	const listed = -2
	for _, v := range list {
		b.step[v] = listed
	}
	for ; count > 0; count-- {
		pick, most := 0, 0
		for i, v := range list {
			outside := 0
			for _, u := range b.pattern.row(v) {
				if b.step[u] == none {
					outside++
				}
			}
			if outside >= most {
				pick, most = i, outside
			}
		}
		v := list[pick]
		copy(list[pick:], list[pick+1:])
		list[len(list)-1], b.step[v] = v, none
		list = list[:len(list)-1]
	}
}

// unknowns returns the unknowns of count steps, without the padding.
func (p *schedule) unknowns(start, count int) []int32 {
	return p.order[start:min(start+count, len(p.order))]
}

// trueBorder returns the border of f without the padding.
func (p *schedule) trueBorder(f *front) []int32 {
	end, _ := slices.BinarySearchFunc(f.border, p.steps, func(step int32, padding int) int { return cmp.Compare(int(step), padding) })
	return f.border[:end]
}

// layOut finds the border of f, and where everything that is added to f goes.
func (b *planner) layOut(f *front) error {
	w, pivots := b.kernels.Width, b.pivots(f)
	b.findBorder(f)
	size := pivots + len(f.border)
	if size > math.MaxUint16 {
		return fmt.Errorf("sparse: %d unknowns are coupled at once, too many for an elimination", size)
	}
	for i := range int32(pivots) {
		b.place[f.start+i] = i
	}
	for i, step := range f.border {
		b.place[step] = int32(pivots + i)
	}
	for i := range f.children {
		c := &f.children[i]
		border := b.trueBorder(&b.fronts[c.front])
		places := make([]uint16, len(border))
		for k, step := range border {
			places[k] = uint16(b.place[step])
		}
		c.places, c.segments = b.places.clone(places), b.segments.clone(b.kernels.Segments(nil, places))
	}
	for corner := 0; corner < pivots; corner += w {
		b.listEntries(int(f.start)+corner, int32(corner), int32(b.stride(size-corner)))
	}
	panels := kernel.Tiles(int(f.blocks), size/w) * w * w
	f.factor = b.factorSize
	b.factorSize += panels
	b.widest, b.tallest, b.largest = max(b.widest, size), max(b.tallest, pivots), max(b.largest, panels)
	return nil
}

func (b *planner) findBorder(f *front) {
	border, end := b.list[:0], f.start+int32(b.pivots(f))
	add := func(step int32) {
		if step >= end && b.place[step] != none {
			b.place[step] = none
			border = append(border, step)
		}
	}
	for _, c := range f.children {
		for _, step := range b.trueBorder(&b.fronts[c.front]) {
			add(step)
		}
	}
	for _, v := range b.unknowns(int(f.start), b.pivots(f)) {
		for _, u := range b.pattern.row(v) {
			add(b.step[u])
		}
	}
	slices.Sort(border)
	for padding := int32(b.steps); len(border)%b.kernels.Width != 0; padding++ {
		border = append(border, padding)
	}
	b.list, f.border = border, b.borders.clone(border)
}

// listEntries lists the values in the rows and columns of the block that starts
// at a step, which is at corner in its front.
func (b *planner) listEntries(start int, corner, stride int32) {
	for i, v := range b.unknowns(start, b.kernels.Width) {
		for k, u := range b.pattern.row(v) {
			if b.step[u] < b.step[v] {
				continue
			}
			to := int32(i)*stride + b.place[b.step[u]] - corner
			b.entries = append(b.entries, entry{b.pattern.start[v] + int32(k), to})
			if b.sides == 2 && u != v {
				b.entries = append(b.entries, entry{b.pattern.find(u, v), to + stride/2})
			}
		}
	}
	b.blockStart = append(b.blockStart, int32(len(b.entries)))
}

// placeRemainders puts the remainders of odd and even depth on two stacks that
// grow towards each other, so that a front is built beside its children and
// never moved.
func (p *schedule) placeRemainders() {
	parity := make([]int, len(p.fronts))
	for i, f := range slices.Backward(p.fronts) {
		for _, c := range f.children {
			parity[c.front] = 1 - parity[i]
		}
	}
	size := func(f *front) int { return len(f.border) * p.stride(len(f.border)) }
	var top [2]int
	for i := range p.fronts {
		f := &p.fronts[i]
		f.remainder = top[parity[i]]
		top[parity[i]] += size(f)
		p.stackSize = max(p.stackSize, top[0]+top[1])
		for _, c := range f.children {
			top[parity[c.front]] -= size(&p.fronts[c.front])
		}
	}
	for i := range p.fronts {
		f := &p.fronts[i]
		if parity[i] == 1 {
			f.remainder = p.stackSize - f.remainder - size(f)
		}
		for k := range f.children {
			c := &f.children[k]
			c.remainder, c.stride = p.fronts[c.front].remainder, int32(p.stride(len(p.fronts[c.front].border)))
		}
	}
	p.stackSize += p.kernels.Width // Extend reads past the end.
}
