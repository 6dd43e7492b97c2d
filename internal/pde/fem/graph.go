package fem

import "slices"

// graph lists each node with its neighbours, in order: the pattern of the mass matrix.
type graph struct {
	rowStart, columns []int32
}

func newGraph(nodes int, triangles [][3]int32) *graph {
	// Rows first hold a neighbour once for each triangle that shares it.
	end := make([]int32, nodes)
	for _, t := range triangles {
		for _, node := range t {
			end[node] += 2
		}
	}
	total := int32(0)
	for node, count := range end {
		end[node] = total
		total += count + 1
	}
	columns := make([]int32, total)
	for _, t := range triangles {
		for k, node := range t {
			columns[end[node]], columns[end[node]+1] = t[(k+1)%3], t[(k+2)%3]
			end[node] += 2
		}
	}
	rowStart := make([]int32, nodes+1)
	start := int32(0)
	for node, last := range end {
		row := columns[start : last+1]
		row[len(row)-1] = int32(node)
		slices.Sort(row)
		rowStart[node+1] = rowStart[node] + int32(copy(columns[rowStart[node]:], slices.Compact(row)))
		start = last + 1
	}
	return &graph{rowStart, slices.Clone(columns[:rowStart[nodes]])}
}

func (g *graph) size() int { return len(g.rowStart) - 1 }

func (g *graph) neighbours(node int32) []int32 {
	return g.columns[g.rowStart[node]:g.rowStart[node+1]]
}

// find returns the position of entry (i, j), which must exist.
func (g *graph) find(i, j int32) int32 {
	row := g.neighbours(i)
	if len(row) > 16 {
		at, _ := slices.BinarySearch(row, j)
		return g.rowStart[i] + int32(at)
	}
	at := g.rowStart[i]
	for _, column := range row {
		// Counting without a branch beats searching in so short a row.
		at += int32(uint32(column-j) >> 31)
	}
	return at
}

// spread marks and returns the seeds and the unmarked nodes within some layers of them.
func (g *graph) spread(seeds []int32, layers int, marked []bool) []int32 {
	reached := slices.Clone(seeds)
	for _, node := range seeds {
		marked[node] = true
	}
	for from := 0; layers > 0 && from < len(reached); layers-- {
		front := reached[from:]
		from = len(reached)
		for _, node := range front {
			for _, next := range g.neighbours(node) {
				if !marked[next] {
					marked[next] = true
					reached = append(reached, next)
				}
			}
		}
	}
	return reached
}
