// Package breaks finds where a function of one variable has a kink or a jump,
// from values that it asks for a few at a time.
//
// In a window of five nodes and width w, the middle value deviates from the cubic
// through the others by O(w⁴) where the function is smooth, by O(w) at a kink and
// by O(1) at a jump. So deviation / w² grows under refinement at a break, and
// only there (Archibald, Gelb and Yoon, 2005, call this polynomial annihilation).
package breaks

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

const (
	window = 5
	// firstNodes show a kink whose effect is a few percent of the function's range.
	firstNodes = 8
	// A kink's score doubles about every three rounds, and varies by a factor of three
	// with its place in the window. A search ends when it falls behind half that pace.
	doubling, scatter = 6, 3
	// area, relative to the range of the function times that of the variable, is
	// what a misplaced break may leave: less than any tolerance that sampling reaches.
	area = 1e-8
	// widest is the window, relative to the variable's range, that can pass for a break.
	widest = 1e-2
)

// Line is one search. Its fields are a stored format.
type Line struct {
	// Edges are the ends and the known breaks, which no window crosses.
	Edges []float64
	// Nodes rise. A value is NaN where the function has none, which counts as a jump.
	Nodes, Values []float64
	// Noise is the error of a value.
	Noise float64
	// First is the highest score before the Rounds that have refined it.
	First  float64
	Rounds int
}

// Start returns the first nodes to evaluate, across each piece. The caller adds those that it suspects.
func (l *Line) Start() (nodes []float64) {
	count := max(firstNodes/(len(l.Edges)-1), window)
	for e, low := range l.Edges[:len(l.Edges)-1] {
		for i := range count {
			// Nearly at the ends, so that a break close to one is seen.
			nodes = append(nodes, low+(l.Edges[e+1]-low)*(0.001+0.998*float64(i)/float64(count-1)))
		}
	}
	return nodes
}

// Add takes the values at some nodes.
func (l *Line) Add(nodes, values []float64) {
	for k, node := range nodes {
		if i, known := slices.BinarySearch(l.Nodes, node); !known {
			l.Nodes, l.Values = slices.Insert(l.Nodes, i, node), slices.Insert(l.Values, i, values[k])
		}
	}
}

// filled replaces missing values by one far from the others, and returns their range.
func filled(values []float64) (all []float64, spread float64) {
	known := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	stand := 1.0
	if len(known) > 0 {
		stand = slices.Max(known) + cmp.Or(2*(slices.Max(known)-slices.Min(known))+math.Abs(known[0]), 1)
	}
	for _, v := range values {
		if math.IsNaN(v) {
			v = stand
		}
		all = append(all, v)
	}
	return all, slices.Max(all) - slices.Min(all)
}

// deviation is that of the middle one of five values from the cubic through the others.
func deviation(nodes, values []float64) float64 {
	const middle = window / 2
	sum := 0.0
	for i := range window {
		weight := 1.0
		for j := range window {
			if j != i && j != middle {
				weight *= (nodes[middle] - nodes[j]) / (nodes[i] - nodes[j])
			}
		}
		if i != middle {
			sum += weight * (values[i] - values[middle])
		}
	}
	return math.Abs(sum)
}

// Break is a place, and a window around it. Its fields are a stored format.
type Break struct {
	At            float64
	Nodes, Values []float64
}

// Holds reports that other values at the window's nodes show the same break.
func (b Break) Holds(values []float64) bool {
	both, _ := filled(slices.Concat(b.Values, values))
	return deviation(b.Nodes, both[window:]) > deviation(b.Nodes, both[:window])/4
}

// Next returns up to count nodes to evaluate, or a break, which it adds to the
// edges. It returns neither once the rest of the line looks smooth.
func (l *Line) Next(count int) ([]float64, *Break) {
	values, spread := filled(l.Values)
	length := l.Edges[len(l.Edges)-1] - l.Edges[0]
	at, score, size := -1, 0.0, 0.0
	for i := range len(l.Nodes) - window + 1 {
		nodes := l.Nodes[i:][:window]
		if sort.SearchFloat64s(l.Edges, nodes[0]) != sort.SearchFloat64s(l.Edges, nodes[window-1]) {
			continue
		}
		d, width := deviation(nodes, values[i:]), nodes[window-1]-nodes[0]
		if s := d / (width * width); s > score && d > 10*l.Noise+1e-11*spread {
			at, score, size = i, s, d
		}
	}
	if l.Rounds == 0 {
		l.First = score
	}
	if at < 0 || score < l.First*math.Exp2(float64(l.Rounds)/doubling)/scatter {
		return nil, nil
	}
	l.Rounds++
	nodes, values := l.Nodes[at:][:window], values[at:][:window]
	// The longest interval is split, unless one holds nearly all of the window's change.
	longest, steepest, change := 0, 0, 0.0
	for i := range window - 1 {
		if nodes[i+1]-nodes[i] > nodes[longest+1]-nodes[longest] {
			longest = i
		}
		if math.Abs(values[i+1]-values[i]) > math.Abs(values[steepest+1]-values[steepest]) {
			steepest = i
		}
		change += math.Abs(values[i+1] - values[i])
	}
	split, width, place := longest, nodes[window-1]-nodes[0], nodes[window/2]
	if jump := math.Abs(values[steepest+1] - values[steepest]); jump > 0.9*change && steepest != longest {
		split, size = steepest, jump
		width, place = nodes[split+1]-nodes[split], (nodes[split]+nodes[split+1])/2
	}
	if width < widest*length && (size*width < area*spread*length || size < 100*l.Noise) {
		b := &Break{At: place, Nodes: slices.Clone(nodes), Values: slices.Clone(l.Values[at:][:window])}
		l.Edges = slices.Insert(slices.Clone(l.Edges), sort.SearchFloat64s(l.Edges, place), place)
		// Nodes so near the break may lie on its other side.
		near := func(node float64) bool { return math.Abs(node-place) <= width }
		for i := slices.IndexFunc(l.Nodes, near); i >= 0; i = slices.IndexFunc(l.Nodes, near) {
			l.Nodes, l.Values = slices.Delete(l.Nodes, i, i+1), slices.Delete(l.Values, i, i+1)
		}
		l.Rounds = 0
		return nil, b
	}
	next := make([]float64, count)
	for k := range next {
		next[k] = nodes[split] + (nodes[split+1]-nodes[split])*float64(k+1)/float64(count+1)
	}
	return next, nil
}
