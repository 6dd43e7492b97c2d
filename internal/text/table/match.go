package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
)

// match gives each node the value of the row at its position.
func (s *sheet) match(columns []int, numbers [][]float64, nodes [][2]float64) ([]float64, error) {
	position := func(row int) [2]float64 { return [2]float64{numbers[0][row], numbers[1][row]} }
	rounding := s.measureRounding(columns[:2], nodes)
	inOrder := len(s.rows) == len(nodes)
	for row := 0; inOrder && row < len(nodes); row++ {
		inOrder = rounding.explains(position(row), nodes[row])
	}
	if inOrder {
		return numbers[2], nil
	}

	tree := newTree(nodes)
	values, source := make([]float64, len(nodes)), slices.Repeat([]int{-1}, len(nodes))
	for row, value := range numbers[2] {
		at := position(row)
		node := tree.nearest(at)
		if !rounding.explains(at, nodes[node]) {
			return nil, s.errorf(row, "no node is at (%g, %g); the nearest is at (%g, %g). The file has %d rows and the mesh %d nodes",
				at[0], at[1], nodes[node][0], nodes[node][1], len(s.rows), len(nodes))
		}
		if earlier := source[node]; earlier >= 0 && values[node] != value {
			return nil, s.errorf(row, "this row and line %d give different values at (%g, %g); "+
				"remove one, or write more digits if they are different nodes", s.rows[earlier].line, at[0], at[1])
		}
		values[node], source[node] = value, row
	}
	for node, row := range source {
		if row >= 0 {
			continue
		}
		// Nodes on the two sides of a slit share a position, and so a row.
		twin := tree.nearest(nodes[node])
		if source[twin] < 0 {
			return nil, spec.BadInput("%s: no row is at the node (%g, %g). The file has %d rows and the mesh %d nodes",
				s.name, nodes[node][0], nodes[node][1], len(s.rows), len(nodes))
		}
		values[node] = values[twin]
	}
	return values, nil
}

// rounding is how finely a file writes its coordinates: to some decimals or to
// some significant digits, whichever is coarser.
type rounding struct {
	absolute, relative float64
}

func (s *sheet) measureRounding(columns []int, nodes [][2]float64) rounding {
	decimals, digits := 0, 1
	for row := range s.rows {
		for _, column := range columns {
			mantissa, exponent, _ := strings.Cut(strings.ToLower(plain(s.cell(row, column), s.mark)), "e")
			power, _ := strconv.Atoi(exponent)
			_, fraction, _ := strings.Cut(mantissa, ".")
			decimals = max(decimals, len(fraction)-power)
			significant := strings.TrimLeft(mantissa, "+-0.")
			digits = max(digits, len(significant)-strings.Count(significant, "."))
		}
	}
	extent := 0.0
	for _, node := range nodes {
		extent = max(extent, math.Abs(node[0]-nodes[0][0]), math.Abs(node[1]-nodes[0][1]))
	}
	// The floor allows for single precision and for a mesher's own noise.
	return rounding{absolute: 0.5*math.Pow10(-decimals) + 1e-6*extent, relative: 5 * math.Pow10(-digits)}
}

func (r rounding) explains(written, node [2]float64) bool {
	for axis, x := range written {
		gap := math.Abs(x - node[axis])
		if gap > r.absolute && gap > 1.001*r.relative*math.Pow(10, math.Floor(math.Log10(math.Abs(x)))) {
			return false
		}
	}
	return true
}

// tree is a k-d tree: the middle entry of each range splits it, along alternate axes.
type tree []entry

type entry struct {
	at   [2]float64
	node int
}

func newTree(nodes [][2]float64) tree {
	t := make(tree, len(nodes))
	for i, at := range nodes {
		t[i] = entry{at, i}
	}
	t.arrange(0)
	return t
}

func (t tree) arrange(axis int) {
	if len(t) > 1 {
		slices.SortFunc(t, func(a, b entry) int { return cmp.Compare(a.at[axis], b.at[axis]) })
		t[:len(t)/2].arrange(1 - axis)
		t[len(t)/2+1:].arrange(1 - axis)
	}
}

// nearest returns the first of the nodes that are closest to a point.
func (t tree) nearest(at [2]float64) int {
	best, least := 0, math.Inf(1)
	var visit func(t tree, axis int)
	visit = func(t tree, axis int) {
		if len(t) == 0 {
			return
		}
		middle := t[len(t)/2]
		if d := math.Hypot(at[0]-middle.at[0], at[1]-middle.at[1]); d < least || d == least && middle.node < best {
			best, least = middle.node, d
		}
		near, far := t[:len(t)/2], t[len(t)/2+1:]
		if at[axis] > middle.at[axis] {
			near, far = far, near
		}
		visit(near, 1-axis)
		if math.Abs(at[axis]-middle.at[axis]) <= least {
			visit(far, 1-axis)
		}
	}
	visit(t, 0)
	return best
}
