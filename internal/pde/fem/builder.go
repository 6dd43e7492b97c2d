package fem

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// builder holds what only New needs. After its first error it compiles every
// formula as 0, so that New checks for an error once.
type builder struct {
	in       *Input
	graph    *graph
	compiled []*coefficient
	err      error
}

func (b *builder) allNodes() sites { return sites{nodes: b.in.Nodes} }

func (b *builder) centroids(triangles [][3]int32) sites {
	return sites{b.in.Nodes, triangles, 3}
}

func (b *builder) someNodes(nodes []int32) sites {
	cells := make([][3]int32, len(nodes))
	for i, node := range nodes {
		cells[i][0] = node
	}
	return sites{b.in.Nodes, cells, 1}
}

func (b *builder) compile(f problem.Formula, at sites, rule signRule) *coefficient {
	if b.err == nil {
		var c *coefficient
		if c, b.err = newCoefficient(f, points{at, b.in.Tables}, rule); b.err == nil {
			b.compiled = append(b.compiled, c)
			return c
		}
	}
	return &coefficient{Formula: problem.Formula{Expr: expr.Number(0)}, sites: at}
}

// uniform reports whether a coefficient is the same on every triangle.
func uniform(pieces []Piece) bool {
	return !slices.ContainsFunc(pieces, func(p Piece) bool {
		return p.Expr.UsesCoordinates() || p.Expr.Digest() != pieces[0].Expr.Digest()
	})
}

// weightedMass returns the form ∫ c φi φj on the pattern of the mass matrix.
func (b *builder) weightedMass(pieces []Piece, rule signRule, massValues []float64) *form {
	if uniform(pieces) {
		c := b.compile(pieces[0].Formula, b.centroids(pieces[0].Triangles[:1]), rule)
		return &form{size: len(massValues), terms: []term{{c.Expr, massValues}}, checked: []*coefficient{c}}
	}
	a := b.newAssembler(len(massValues), nil)
	for _, piece := range pieces {
		c := b.compile(piece.Formula, b.centroids(piece.Triangles), rule)
		a.add(mass, c, c.sites)
	}
	return a.form
}

// natural compiles a condition, and adds a Robin condition's part to the operator.
func (b *builder) natural(condition Natural, operator *assembler) natural {
	var n natural
	var ends []int32
	midpoints := sites{nodes: b.in.Nodes, corners: 2}
	for _, edge := range condition.Edges {
		ends = append(ends, edge[0], edge[1])
		midpoints.cells = append(midpoints.cells, [3]int32{edge[0], edge[1]})
		n.lengths = append(n.lengths, distance(b.in.Nodes[edge[0]], b.in.Nodes[edge[1]]))
	}
	n.value = b.compile(condition.Value, b.someNodes(ends), anySign)
	if condition.Coefficient.Expr != nil {
		n.transfer = b.compile(condition.Coefficient, midpoints, anySign)
		operator.add(edgeMass, n.transfer, midpoints)
	}
	return n
}

func distance(p, q [2]float64) float64 { return math.Hypot(p[0]-q[0], p[1]-q[1]) }

// coupledEntries marks the entries of the graph at which the operator can be
// other than zero. Diffusion does not couple the ends of a hypotenuse, so a
// grid of right triangles may give the solver five entries a row and not seven.
func (b *builder) coupledEntries(symmetric bool) []bool {
	coupled := slices.Repeat([]bool{!symmetric}, len(b.graph.columns))
	if !symmetric {
		return coupled
	}
	mark := func(i, j int32) { coupled[b.graph.find(i, j)], coupled[b.graph.find(j, i)] = true, true }
	for node := range int32(len(b.in.Nodes)) {
		mark(node, node)
	}
	for _, piece := range b.in.Reaction {
		for _, t := range piece.Triangles {
			for k, weight := range stiffness.weights(b.in.Nodes, t) {
				if weight != 0 || !piece.Expr.IsZero() {
					mark(t[k], t[(k+1)%3])
				}
			}
		}
	}
	for _, condition := range b.in.Natural {
		for _, edge := range condition.Edges {
			mark(edge[0], edge[1])
		}
	}
	return coupled
}
