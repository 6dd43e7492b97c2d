package sparse

import "slices"

// network is a band of unknowns around a separator, each of which can carry one
// unit of flow from one side to the other. The largest flow saturates the
// smallest separator in the band. A search visits unknown v in two states, 2v
// on entering it and 2v+1 on leaving.
type network struct {
	local   []int32 // 1 + the place in band of each unknown of the graph, or 0
	band    []int32
	edges   pattern
	sources []int32
	drains  []bool
	feeder  []int32 // where the flow through each unknown comes from
	parent  []int32 // of each state in the search
	root    []int32 // the source from which each state was reached
	served  []bool  // whether each source has found a path in this search
	queue   []int32
}

const (
	none       = -1
	fromSource = -2
)

// tighten replaces the marked cut of the unknowns by the smallest one near it,
// if that costs less. Of several it takes the closest to the side from.
func (d *dissector) tighten(unknowns []int32, cut sizes, from side) sizes {
	w := &d.network
	d.growBand(unknowns, cut)
	d.connect(from)
	for w.augment() {
	}
	sideOf := func(v int) side {
		if w.parent[2*v+1] != none {
			return from
		} else if w.parent[2*v] != none {
			return separator
		}
		return from ^ 1
	}
	tight := cut
	for v, unknown := range w.band {
		w.local[unknown] = 0
		tight[d.side[unknown]]--
		tight[sideOf(v)]++
	}
	if tight.cost() >= cut.cost() {
		return cut
	}
	for v, unknown := range w.band {
		d.side[unknown] = sideOf(v)
	}
	return tight
}

// growBand takes the separator and the nearest share of each side.
func (d *dissector) growBand(unknowns []int32, cut sizes) {
	w := &d.network
	w.band = w.band[:0]
	add := func(v int32) {
		w.band = append(w.band, v)
		w.local[v] = int32(len(w.band))
	}
	for _, v := range unknowns {
		if d.side[v] == separator {
			add(v)
		}
	}
	room := [removed + 1]int{left: int(Tune["band"] * float64(cut[left])), right: int(Tune["band"] * float64(cut[right]))}
	for next := 0; next < len(w.band) && room[left]+room[right] > 0; next++ {
		for _, u := range d.graph.row(w.band[next]) {
			if w.local[u] == 0 && room[d.side[u]] > 0 {
				room[d.side[u]]--
				add(u)
			}
		}
	}
}

// connect builds the band's own graph, with no flow in it.
func (d *dissector) connect(from side) {
	w, n := &d.network, len(d.network.band)
	w.edges.start, w.edges.columns, w.sources = append(w.edges.start[:0], 0), w.edges.columns[:0], w.sources[:0]
	w.drains, w.feeder = filled(w.drains, n, false), filled(w.feeder, n, none)
	for v, unknown := range w.band {
		var touches [removed + 1]bool
		for _, u := range d.graph.row(unknown) {
			if w.local[u] == 0 {
				touches[d.side[u]] = true
			} else if u != unknown {
				w.edges.columns = append(w.edges.columns, w.local[u]-1)
			}
		}
		w.edges.start = append(w.edges.start, int32(len(w.edges.columns)))
		w.drains[v] = touches[from^1]
		if touches[from] {
			w.sources = append(w.sources, int32(v))
		}
	}
}

// filled returns n copies of value, in the storage of list if they fit.
func filled[T any](list []T, n int, value T) []T {
	list = slices.Grow(list[:0], n)[:n]
	for i := range list {
		list[i] = value
	}
	return list
}

// augment searches breadth first from all sources at once, and adds at most one
// path for each. If it adds none, parent marks all that the sources can reach.
func (w *network) augment() (grew bool) {
	n := len(w.band)
	w.parent, w.root, w.served = filled(w.parent, 2*n, none), filled(w.root, 2*n, none), filled(w.served, n, false)
	w.queue = w.queue[:0]
	visit := func(state, parent, root int32) {
		if w.parent[state] == none {
			w.parent[state], w.root[state] = parent, root
			w.queue = append(w.queue, state)
		}
	}
	for _, v := range w.sources {
		visit(2*v, fromSource, v)
	}
	for next := 0; next < len(w.queue); next++ {
		state := w.queue[next]
		v, root, entering := state/2, w.root[state], state%2 == 0
		switch {
		case w.served[root]:
		case entering && w.feeder[v] == none:
			visit(state+1, state, root)
		case entering && w.feeder[v] != fromSource:
			visit(2*w.feeder[v]+1, state, root)
		case entering:
		case w.drains[v]:
			w.reroute(state)
			w.served[root], grew = true, true
		default:
			for _, u := range w.edges.row(v) {
				visit(2*u, state, root)
			}
			visit(state-1, state, root)
		}
	}
	return grew
}

// reroute sends a unit of flow along the search's path to state.
func (w *network) reroute(state int32) {
	for ; state != fromSource; state = w.parent[state] {
		switch parent := w.parent[state]; {
		case state%2 == 1:
		case parent == fromSource:
			w.feeder[state/2] = fromSource
		case parent == state+1:
			w.feeder[state/2] = none
		default:
			w.feeder[state/2] = parent / 2
		}
	}
}
