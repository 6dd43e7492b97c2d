package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
)

// point has zeros for the coordinates that a mesh lacks.
type point [3]float64

func (p point) format(dimension int) string {
	return "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(p[:dimension]), "[]"), " ", ", ") + ")"
}

// match gives each node the value of the row at its position.
func (s *sheet) match(columns []int, numbers [][]float64, m spec.Mesh) ([]float64, error) {
	d, nodes := m.Dimension, make([]point, spec.NodeCount(m))
	for i := range nodes {
		copy(nodes[i][:d], m.Coordinates[d*i:])
	}
	position := func(row int) (at point) {
		for axis := range d {
			at[axis] = numbers[axis][row]
		}
		return at
	}
	rounding := s.measureRounding(columns[:d], nodes)
	inOrder := len(s.rows) == len(nodes)
	for row := 0; inOrder && row < len(nodes); row++ {
		inOrder = rounding.explains(position(row), nodes[row])
	}
	if inOrder {
		return numbers[d], nil
	}

	tree := newTree(nodes, d)
	values, source := make([]float64, len(nodes)), slices.Repeat([]int{-1}, len(nodes))
	for row, value := range numbers[d] {
		at := position(row)
		node := tree.nearest(at)
		if !rounding.explains(at, nodes[node]) {
			return nil, s.errorf(row, "no node is at %s; the nearest is at %s. The file has %d rows and the mesh %d nodes",
				at.format(d), nodes[node].format(d), len(s.rows), len(nodes))
		}
		if earlier := source[node]; earlier >= 0 && values[node] != value {
			return nil, s.errorf(row, "this row and line %d give different values at %s; "+
				"remove one, or write more digits if they are different nodes", s.rows[earlier].line, at.format(d))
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
			return nil, spec.BadInput("%s: no row is at the node %s. The file has %d rows and the mesh %d nodes",
				s.name, nodes[node].format(d), len(s.rows), len(nodes))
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

func (s *sheet) measureRounding(columns []int, nodes []point) rounding {
	decimals, digits := 0, 1
	for row := range s.rows {
		for _, column := range columns {
			mantissa, exponent, _ := strings.Cut(strings.ToLower(goSyntax(s.cell(row, column), s.mark)), "e")
			power, _ := strconv.Atoi(exponent)
			_, fraction, _ := strings.Cut(mantissa, ".")
			decimals = max(decimals, len(fraction)-power)
			significant := strings.TrimLeft(mantissa, "+-0.")
			digits = max(digits, len(significant)-strings.Count(significant, "."))
		}
	}
	extent := 0.0
	for _, node := range nodes {
		for axis, x := range node {
			extent = max(extent, math.Abs(x-nodes[0][axis]))
		}
	}
	// The floor allows for single precision and for a mesher's own noise.
	return rounding{absolute: 0.5*math.Pow10(-decimals) + 1e-6*extent, relative: 5 * math.Pow10(-digits)}
}

func (r rounding) explains(written, node point) bool {
	for axis, x := range written {
		gap := math.Abs(x - node[axis])
		if gap > r.absolute && gap > 1.001*r.relative*math.Pow(10, math.Floor(math.Log10(math.Abs(x)))) {
			return false
		}
	}
	return true
}
