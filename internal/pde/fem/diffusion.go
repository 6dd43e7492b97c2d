package fem

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// diffusion is the symmetric tensor K, by its entries on and above the diagonal.
type diffusion struct {
	cells   sites
	entries []diffusionEntry
	// full says that K has entries off the diagonal. Without them the entries'
	// own signs make it positive definite.
	full bool
	// materials are set if K uses no coordinate, and then stand for all the cells.
	materials []material
	// varies says that K depends on y.
	varies bool
	place  problem.Place
}

type diffusionEntry struct {
	row, column int
	cellwise
}

// material is one of the combinations of the entries' formulas, with a cell that has it.
type material struct {
	formulas [6]*expr.Expr
	cell     int
}

type tensor [3][3]float64

// newDiffusion adds the tensor's integrals to the operator.
func (b *builder) newDiffusion(operator *assembler) *diffusion {
	d := &diffusion{cells: b.centroids(nil), place: b.Diffusion[0].Pieces[0].Place}
	d.place.Key = "equation.diffusion"
	for _, e := range b.Diffusion {
		if e.Row > e.Column {
			continue
		}
		rule := positive
		if e.Row != e.Column {
			rule, d.full = anySign, true
		}
		entry := diffusionEntry{e.Row, e.Column, b.compilePieces(e.Pieces, rule)}
		for _, c := range entry.cellwise {
			operator.add(integral{stiffness, e.Row, e.Column}, c, c.sites)
			d.varies = d.varies || c.Expr.UsesParameters()
		}
		d.entries = append(d.entries, entry)
	}
	if d.full && b.err == nil {
		d.findMaterials()
		b.checkSymmetry(d)
	}
	return d
}

func (d *diffusion) findMaterials() {
	for _, e := range d.entries {
		if slices.ContainsFunc(e.cellwise, func(c *coefficient) bool { return c.Expr.UsesCoordinates() }) {
			return
		}
	}
	pieces := make([][6]uint16, d.cells.Len())
	for k, e := range d.entries {
		for piece, c := range e.cellwise {
			for i := range c.sites.Len() {
				pieces[c.sites.index(i)][k] = uint16(piece)
			}
		}
	}
	seen := map[[6]uint16]bool{}
	for cell, key := range pieces {
		if !seen[key] {
			seen[key] = true
			m := material{cell: cell}
			for k, e := range d.entries {
				m.formulas[k] = e.cellwise[key[k]].Expr
			}
			d.materials = append(d.materials, m)
		}
	}
}

// checkSymmetry compares values and not formulas, since a*b and b*a are both right.
func (b *builder) checkSymmetry(d *diffusion) {
	const rounding = 1e-12
	var storage buffer
	var values diffusionValues
	below := make([]float64, d.cells.Len())
	for _, e := range b.Diffusion {
		if e.Row <= e.Column {
			continue
		}
		mirror := b.compilePieces(e.Pieces, anySign)
		for _, y := range b.Samples {
			if b.err != nil || d.fill(&values, y, &storage) != nil || mirror.fill(below, y, &storage) != nil {
				continue
			}
			for cell, value := range below {
				k := d.at(&values, cell)
				if above := k[e.Row][e.Column]; math.Abs(value-above) > rounding*(k[e.Row][e.Row]+k[e.Column][e.Column]) {
					b.fail(mirror[0].Place.Errorf("the tensor must be symmetric, but this entry is %.6g and the one in row %d, column %d is %.6g at %s",
						value, e.Column+1, e.Row+1, above, d.cells.position(cell)))
					return
				}
			}
		}
	}
}

// diffusionValues hold each entry of the tensor on every cell.
type diffusionValues [6][]float64

func (d *diffusion) fill(values *diffusionValues, y []float64, b *buffer) error {
	for k, e := range d.entries {
		if err := e.fill(sized(&values[k], d.cells.Len()), y, b); err != nil {
			return err
		}
	}
	return nil
}

func (d *diffusion) at(values *diffusionValues, cell int) (k tensor) {
	for i := range d.entries {
		k.set(&d.entries[i], values[i][cell])
	}
	return k
}

func (k *tensor) set(e *diffusionEntry, value float64) {
	if e.row == problem.Isotropic {
		k[0][0], k[1][1], k[2][2] = value, value, value
		return
	}
	k[e.row][e.column], k[e.column][e.row] = value, value
}

// along returns vᵀKv on a cell.
func (d *diffusion) along(values *diffusionValues, cell int, v *[3]float64) float64 {
	sum := 0.0
	for i := range d.entries {
		switch e := &d.entries[i]; e.row {
		case problem.Isotropic:
			sum += values[i][cell] * dot(v, v)
		case e.column:
			sum += values[i][cell] * v[e.row] * v[e.row]
		default:
			sum += 2 * values[i][cell] * v[e.row] * v[e.column]
		}
	}
	return sum
}

// check refuses a tensor that is not positive definite at y.
func (d *diffusion) check(values *diffusionValues, y []float64, b *buffer) error {
	if !d.full {
		return nil
	}
	for _, m := range d.materials {
		var k tensor
		for i := range d.entries {
			k.set(&d.entries[i], m.formulas[i].Value(y))
		}
		if !k.definite(d.cells.dimension) {
			return d.indefinite(k, m.cell)
		}
	}
	if d.materials != nil {
		return nil
	}
	if err := d.fill(values, y, b); err != nil {
		return err
	}
	for cell := range d.cells.Len() {
		if k := d.at(values, cell); !k.definite(d.cells.dimension) {
			return d.indefinite(k, cell)
		}
	}
	return nil
}

// definite reports whether the pivots of Cholesky's factorization are positive.
func (k *tensor) definite(dimension int) bool {
	l1, l2 := k[1][0]/k[0][0], k[2][0]/k[0][0]
	second, mixed := k[1][1]-l1*k[1][0], k[2][1]-l2*k[1][0]
	return k[0][0] > 0 && second > 0 && (dimension == 2 || k[2][2]-l2*k[2][0]-mixed/second*mixed > 0)
}

func (d *diffusion) indefinite(k tensor, cell int) error {
	rows := make([][]float64, d.cells.dimension)
	for i := range rows {
		rows[i] = slices.Clone(k[i][:len(rows)])
	}
	return d.place.Errorf("the tensor must be positive definite, but is %.6g at %s; "+
		"the entries off the diagonal are too large for those on it", rows, d.cells.position(cell))
}
