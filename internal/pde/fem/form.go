package fem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// form is a sparse matrix that depends on y: a combination of stored matrices,
// plus the parts that must be assembled cell by cell.
type form struct {
	size  int
	terms []term
	// checked are the coefficients behind the terms.
	checked []*coefficient
	parts   []part
}

type term struct {
	weight *expr.Expr
	values []float64
}

type part struct {
	kind        integral
	coefficient *coefficient
	cells       [][3]int32
	elements    []element
}

// rigid reports whether y only scales the matrix.
func (f *form) rigid() bool { return len(f.terms) == 1 && len(f.parts) == 0 }

// orient makes a rigid form's scale positive at y, so that a positive definite
// form has positive definite values.
func (f *form) orient(y []float64) {
	if f.rigid() && f.terms[0].weight.Value(y) < 0 {
		f.terms[0].weight = expr.Product(expr.Number(-1), f.terms[0].weight)
		floats.Scale(-1, f.terms[0].values)
	}
}

// assemble returns the matrix at y as scale × values. A rigid form returns its
// own values, always the same; any other fills the storage and has scale 1.
func (f *form) assemble(y []float64, b *buffer, storage *[]float64) (scale float64, values []float64, err error) {
	for _, c := range f.checked {
		if err := c.check(y, b); err != nil {
			return 0, nil, err
		}
	}
	if f.rigid() {
		return f.terms[0].weight.Value(y), f.terms[0].values, nil
	}
	values = sized(storage, f.size)
	weights := sized(&b.values, len(f.terms))
	for k, t := range f.terms {
		weights[k] = t.weight.Value(y)
	}
	// A block stays in the cache while every term is added to it.
	const blockSize = 2048
	for from := 0; from < f.size; from += blockSize {
		block := values[from:min(from+blockSize, f.size)]
		clear(block)
		for k, t := range f.terms {
			kernel.Axpy(weights[k], t.values[from:][:len(block)], block)
		}
	}
	for _, p := range f.parts {
		c, err := p.coefficient.eval(y, b)
		if err != nil {
			return 0, nil, err
		}
		p.kind.add(values, p.elements, p.cells, 0, c)
	}
	return 1, values, nil
}

// assembler builds a form.
type assembler struct {
	*form
	in    *Input
	graph *graph
	// slots maps the graph's entries to the form's values. Nil is the identity.
	slots []int32
}

func (b *builder) newAssembler(size int, slots []int32) *assembler {
	return &assembler{&form{size: size}, b.in, b.graph, slots}
}

func (a *assembler) massMatrix() []float64 {
	values := make([]float64, a.size)
	a.inBatches(mass, sites{cells: a.in.Triangles, corners: 3}, func(_ int, elements []element) {
		addMass(values, elements, slices.Repeat([]float64{1}, len(elements)))
	})
	return values
}

// add adds an integral with the coefficient c over some cells.
func (a *assembler) add(kind integral, c *coefficient, over sites) {
	if c.Expr.IsZero() {
		return
	}
	terms, separable := c.array.Terms()
	if !separable || !a.worthStoring(terms, len(over.cells)) {
		elements := make([]element, len(over.cells))
		a.describe(elements, kind, over, 0)
		a.parts = append(a.parts, part{kind, c, over.cells, elements})
		return
	}
	if c.Expr.UsesParameters() {
		a.checked = append(a.checked, c)
	}
	shapes, matrices := make([][]float64, len(terms)), make([][]float64, len(terms))
	for k, t := range terms {
		shapes[k] = slices.Repeat([]float64{t.Factor}, c.array.Len())
		if t.Shape != nil {
			floats.Mul(shapes[k], t.Shape)
		}
		if a.termOf(t.Weight) < 0 {
			a.terms = append(a.terms, term{t.Weight, make([]float64, a.size)})
		}
		matrices[k] = a.terms[a.termOf(t.Weight)].values
	}
	a.inBatches(kind, over, func(first int, elements []element) {
		for k := range terms {
			kind.add(matrices[k], elements, over.cells, first, shapes[k])
		}
	})
}

func (a *assembler) termOf(weight *expr.Expr) int {
	return slices.IndexFunc(a.terms, func(t term) bool { return t.weight.Digest() == weight.Digest() })
}

// worthStoring weighs the new matrices that the terms need, each of which spans
// the whole mesh, against assembling their own cells for every y.
func (a *assembler) worthStoring(terms []expr.Term, cells int) bool {
	// Assembling a mesh takes about as long as adding this many matrices.
	const breakEven = 3
	fresh := 0
	for _, t := range terms {
		if t.Weight.UsesParameters() && a.termOf(t.Weight) < 0 {
			fresh++
		}
	}
	return fresh*len(a.in.Triangles) <= breakEven*cells
}

// inBatches describes the cells a few at a time, to keep the peak memory low.
func (a *assembler) inBatches(kind integral, over sites, each func(first int, elements []element)) {
	batch := make([]element, min(512, len(over.cells)))
	for first := 0; first < len(over.cells); first += len(batch) {
		elements := batch[:min(len(batch), len(over.cells)-first)]
		a.describe(elements, kind, over, first)
		each(first, elements)
	}
}

func (a *assembler) describe(elements []element, kind integral, over sites, first int) {
	for t := range elements {
		e, cell := &elements[t], over.cells[first+t]
		e.weights = kind.weights(a.in.Nodes, cell)
		for i, row := range cell[:over.corners] {
			for j, column := range cell[:over.corners] {
				if e.slots[i][j] = a.graph.find(row, column); a.slots != nil {
					e.slots[i][j] = a.slots[e.slots[i][j]]
				}
			}
		}
	}
}
