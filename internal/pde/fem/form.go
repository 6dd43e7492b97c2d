package fem

import (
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
	// amended says that callers add to the values, so they must get a copy.
	amended bool
}

type term struct {
	weight *expr.Expr
	values []float64
}

type part struct {
	*elements
	over        sites
	coefficient *coefficient
}

// constantUpToScale reports whether y only scales the matrix.
func (f *form) constantUpToScale() bool { return len(f.terms) == 1 && len(f.parts) == 0 && !f.amended }

// orient makes the scale of a form that is constant up to it positive at y, so
// that a positive definite form has positive definite values.
func (f *form) orient(y []float64) {
	if f.constantUpToScale() && f.terms[0].weight.Value(y) < 0 {
		f.terms[0].weight = expr.Product(expr.Number(-1), f.terms[0].weight)
		floats.Scale(-1, f.terms[0].values)
	}
}

// assemble returns the matrix at y as scale × values. A form that y only scales
// returns its own values; any other fills the storage and has scale 1.
func (f *form) assemble(y []float64, b *buffer, storage *[]float64) (scale float64, values []float64, err error) {
	for _, c := range f.checked {
		if err := c.check(y, b); err != nil {
			return 0, nil, err
		}
	}
	if f.constantUpToScale() {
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
	for i := range f.parts {
		p := &f.parts[i]
		c, err := p.coefficient.eval(y, b)
		if err != nil {
			return 0, nil, err
		}
		p.add(values, &p.over, 0, c)
	}
	return 1, values, nil
}
