// Package memory holds the latest gradients with their weighted least-squares fit.
//
// The fit's coefficients are never formed. Whatever is linear in the fit is a
// combination of the stored gradients, whose scalars come from the triangular
// factor and the design matrix V. With s rows, m polynomials and n unknowns, a
// row in or out costs O(m²), and applying the fit costs O(s m + s n).
package memory

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// Entry is one evaluation. The memory owns its slices.
type Entry struct {
	// Point is standardized, and Weight is dρ/dμ there.
	Point    []float64
	Weight   float64
	Cost     float64
	Gradient []float64
	// Control is where it was evaluated, or nil if that is not needed again.
	// Neighbours may share one.
	Control []float64
}

type row struct {
	Entry
	values []float64 // of the basis
}

// Memory is a queue whose newest entries are fitted. The older ones are the
// extended memory, which waits for a larger space.
type Memory struct {
	basis *poly.Basis
	rows  []row
	// factor covers the last fitted rows. Removals wear it out, so successor is
	// built from new rows alone and takes over once it covers as many.
	factor, successor *factor
	fitted, succeeded int
	spoiled           bool
	gate              gate
	scratch           []float64
}

// New returns an empty memory.
func New(basis *poly.Basis, kind Gate) *Memory {
	m := &Memory{gate: gate{kind: kind}}
	m.Rebuild(basis, nil)
	return m
}

// Bytes returns about the most that a memory holds, with vectors of n numbers
// in each entry.
func Bytes(entries, polynomials, parameters, n int) float64 {
	s, m := float64(entries), float64(polynomials)
	const bookkeeping = 32
	return 8 * (s*(float64(n+parameters)+m+bookkeeping) + 3*m*m)
}

// Basis returns the polynomials of the fit.
func (m *Memory) Basis() *poly.Basis { return m.basis }

// Len returns the number of entries, the extended memory included.
func (m *Memory) Len() int { return len(m.rows) }

// Fitted returns the number of entries in the fit.
func (m *Memory) Fitted() int { return m.fitted }

// Entry returns an entry, counting from the oldest.
func (m *Memory) Entry(i int) Entry { return m.rows[i].Entry }

func (m *Memory) fittedRows() []row { return m.rows[len(m.rows)-m.fitted:] }

func (m *Memory) newRow(e Entry) row {
	r := row{e, make([]float64, m.basis.Len())}
	m.basis.Evaluate(r.values, e.Point)
	return r
}

// update adds a row to a factor, or removes it with the sign -1.
func (m *Memory) update(f *factor, r row, sign float64) {
	m.scratch = append(m.scratch[:0], r.values...)
	change := f.update(m.scratch, sign*r.Weight)
	if f == m.factor {
		m.spoiled = m.spoiled || !(change > 0)
		m.gate.notice(r, change)
	}
}

// Push adds an entry. Then at most the last fit entries are fitted, and at most
// the last keep ≥ fit are kept.
func (m *Memory) Push(e Entry, fit, keep int) {
	r := m.newRow(e)
	m.rows = append(m.rows, r)
	m.update(m.factor, r, 1)
	m.fitted++
	if m.fitted > fit {
		for ; m.fitted > fit; m.fitted-- {
			m.update(m.factor, m.fittedRows()[0], -1)
		}
		if m.successor == nil {
			m.successor, m.succeeded = newFactor(m.basis.Len()), 0
		}
	}
	if m.successor != nil {
		m.update(m.successor, r, 1)
		m.succeeded++
		if m.succeeded == m.fitted {
			m.factor, m.spoiled = m.successor, false
			m.gate.forget()
		}
		if m.succeeded >= m.fitted {
			m.successor = nil
		}
	}
	for ; len(m.rows) > keep; m.rows = m.rows[1:] {
		m.rows[0] = row{}
	}
}

// Replace puts an entry in the place of entry i.
func (m *Memory) Replace(i int, e Entry) {
	old := m.rows[i]
	m.rows[i] = m.newRow(e)
	if i >= len(m.rows)-m.fitted {
		m.update(m.factor, m.rows[i], 1)
		m.update(m.factor, old, -1)
		m.successor = nil
	}
}

// FitAll brings the extended memory into the fit.
func (m *Memory) FitAll() {
	for m.fitted < len(m.rows) {
		m.fitted++
		m.update(m.factor, m.fittedRows()[0], 1)
	}
}

// AddColumns moves to a basis that starts with the present one, and keeps the
// part of the factor that is there. Each new column is projected on the old
// ones, and only what is left of them is factored.
func (m *Memory) AddColumns(basis *poly.Basis) {
	if m.spoiled {
		m.Rebuild(basis, nil)
		return
	}
	old := m.basis.Len()
	m.setBasis(basis)
	m.factor.widen(basis.Len())
	rows := m.fittedRows()
	projections := make([][]float64, basis.Len()-old)
	for j := range projections {
		projections[j] = make([]float64, old)
	}
	for _, r := range rows {
		for j, p := range projections {
			kernel.Axpy(r.Weight*r.values[old+j], r.values[:old], p)
		}
	}
	for j, p := range projections {
		m.factor.solveTransposed(p)
		for k, entry := range p {
			m.factor.upper[k][old+j-k-1] = entry
		}
		m.factor.solveUpper(p)
	}
	residual := make([]float64, basis.Len())
	for _, r := range rows {
		for j, p := range projections {
			residual[old+j] = r.values[old+j] - kernel.Dot(p, r.values)
		}
		m.factor.updateFrom(old, residual, r.Weight)
	}
}

// Rebuild moves to any basis, and gives each entry the weight that weigh returns
// for its basis values, unless weigh is nil. New weights change every row, so
// nothing of the factor can be kept.
func (m *Memory) Rebuild(basis *poly.Basis, weigh func(values []float64) float64) {
	m.setBasis(basis)
	for i := range m.rows {
		if weigh != nil {
			m.rows[i].Weight = weigh(m.rows[i].values)
		}
	}
	m.factor, m.spoiled = newFactor(basis.Len()), false
	for _, r := range m.fittedRows() {
		m.update(m.factor, r, 1)
	}
}

func (m *Memory) setBasis(basis *poly.Basis) {
	m.basis, m.successor = basis, nil
	m.gate.forget()
	for i, r := range m.rows {
		m.rows[i] = m.newRow(r.Entry)
	}
}

// Apply adds Σ a[j] c[j] to gradient, where c are the coefficients of the
// gradient's fit, and returns the same sum for the cost's fit. So a = φ(t) gives
// the fit at t, and a = (1, 0, …) its mean. It destroys a.
func (m *Memory) Apply(gradient, a []float64) (cost float64) {
	m.factor.solve(a)
	for _, r := range m.fittedRows() {
		scalar := r.Weight * kernel.Dot(r.values, a)
		kernel.Axpy(scalar, r.Gradient, gradient)
		cost += scalar * r.Cost
	}
	return cost
}

// Snapshot lists the state. To load, the memory must have the basis it had.
func (m *Memory) Snapshot(c *snapshot.Codec) {
	head := struct {
		Fitted, Succeeded     int
		Spoiled, HasSuccessor bool
		Weights, Costs        []float64
		SharesControl         []bool
	}{Fitted: m.fitted, Succeeded: m.succeeded, Spoiled: m.spoiled, HasSuccessor: m.successor != nil}
	for i, r := range m.rows {
		head.Weights, head.Costs = append(head.Weights, r.Weight), append(head.Costs, r.Cost)
		shares := i > 0 && r.Control != nil && slices.Equal(r.Control, m.rows[i-1].Control)
		head.SharesControl = append(head.SharesControl, shares)
	}
	if snapshot.Value(c, &head); c.Err() != nil {
		return
	}
	if c.Loading() {
		m.rows, m.successor = make([]row, len(head.Weights)), nil
		m.fitted, m.succeeded, m.spoiled = head.Fitted, head.Succeeded, head.Spoiled
		if head.HasSuccessor {
			m.successor = &factor{}
		}
	}
	for i := range m.rows {
		r := &m.rows[i]
		c.Floats(&r.Point)
		c.Floats(&r.Gradient)
		if head.SharesControl[i] {
			r.Control = m.rows[i-1].Control
		} else {
			c.Floats(&r.Control)
		}
		if c.Loading() && c.Err() == nil {
			r.Weight, r.Cost = head.Weights[i], head.Costs[i]
			*r = m.newRow(r.Entry)
		}
	}
	m.factor.snapshot(c)
	if m.successor != nil {
		m.successor.snapshot(c)
	}
	snapshot.Value(c, &m.gate.verdict)
}
