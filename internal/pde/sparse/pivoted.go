package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// pivotThreshold is the least size of a pivot beside the largest entry of its
// row. Higher is more stable, lower leaves less to the enclosing fronts.
const pivotThreshold = 0.05

// pivoted is an LU factorization over the schedule's fronts with threshold
// pivoting. A front passes the rows and columns that offer no good pivot on to
// its parent, so its shape depends on the values. Rows and columns are named by
// their unknowns.
type pivoted struct {
	*schedule
	eliminated            []eliminated
	numbers               []float64 // storage for eliminated
	names                 []int32
	waiting               []dense // remainders
	spare                 []dense // storage for waiting
	rowPlace, columnPlace []int32 // of each unknown in the current front
	step                  []int32
	work, gathered        []float64
}

// dense is a square row-major matrix, whose first summed rows and columns have
// all their contributions.
type dense struct {
	values        []float64
	rows, columns []int32
	summed        int
	done          int // the rows and columns that have been eliminated
}

// eliminated locates what a front keeps: in names its rows and then its
// columns, and in numbers, for each pivot, the row of U from the pivot on and
// then the column of L below it.
type eliminated struct{ size, pivots, names, numbers int }

func newPivoted(p *schedule) *pivoted {
	n := len(p.order)
	s := &pivoted{schedule: p, rowPlace: make([]int32, n), columnPlace: make([]int32, n), step: make([]int32, n), work: make([]float64, n)}
	for step, v := range p.order {
		s.step[v] = int32(step)
	}
	return s
}

func (s *pivoted) factor(ctx context.Context, values []float64) error {
	s.eliminated, s.numbers, s.names, s.waiting = s.eliminated[:0], s.numbers[:0], s.names[:0], s.waiting[:0]
	for i := range s.fronts {
		m := s.assemble(&s.fronts[i], values)
		for m.choosePivot() {
			if err := ctx.Err(); err != nil {
				return err
			}
			m.eliminate()
		}
		s.keep(&m)
		s.waiting = append(s.waiting, m)
	}
	for _, root := range s.waiting {
		if root.done < root.summed {
			return ErrSingular
		}
	}
	s.spare = append(s.spare, s.waiting...)
	return nil
}

// assemble sums the entries of f and the remainders of its children, which it
// takes off the stack.
func (s *pivoted) assemble(f *front, values []float64) dense {
	var m dense
	if last := len(s.spare) - 1; last >= 0 {
		m, s.spare = s.spare[last], s.spare[:last]
	}
	own, children := s.unknowns(int(f.start), s.pivots(f)), s.waiting[len(s.waiting)-len(f.children):]
	m.rows, m.columns = append(m.rows[:0], own...), append(m.columns[:0], own...)
	for _, c := range children {
		m.rows, m.columns = append(m.rows, c.rows[c.done:c.summed]...), append(m.columns, c.columns[c.done:c.summed]...)
	}
	m.done, m.summed = 0, len(m.rows)
	for _, step := range s.trueBorder(f) {
		m.rows, m.columns = append(m.rows, s.order[step]), append(m.columns, s.order[step])
	}
	size := len(m.rows)
	for i := range size {
		s.rowPlace[m.rows[i]], s.columnPlace[m.columns[i]] = int32(i), int32(i)
	}
	m.values = filled(m.values, size*size, 0)
	for _, v := range own {
		for k, u := range s.pattern.row(v) {
			if s.step[u] >= s.step[v] {
				m.row(int(s.rowPlace[v]))[s.columnPlace[u]] = values[int(s.pattern.start[v])+k]
				m.row(int(s.rowPlace[u]))[s.columnPlace[v]] = values[s.pattern.find(u, v)]
			}
		}
	}
	for _, c := range children {
		for i := c.done; i < len(c.rows); i++ {
			to := m.row(int(s.rowPlace[c.rows[i]]))
			for j, v := range c.row(i)[c.done:] {
				to[s.columnPlace[c.columns[c.done+j]]] += v
			}
		}
	}
	s.spare, s.waiting = append(s.spare, children...), s.waiting[:len(s.waiting)-len(children)]
	return m
}

func (m *dense) row(i int) []float64 { return m.values[i*len(m.rows):][:len(m.rows)] }

// choosePivot moves an acceptable pivot to the corner, if there is one.
func (m *dense) choosePivot() bool {
	for i := m.done; i < m.summed; i++ {
		row, best := m.row(i), m.done
		for j := m.done; j < m.summed; j++ {
			if math.Abs(row[j]) > math.Abs(row[best]) {
				best = j
			}
		}
		if math.Abs(row[best]) > pivotThreshold*kernel.Largest(row[m.summed:]) {
			m.moveToCorner(i, best)
			return true
		}
	}
	return false
}

func (m *dense) moveToCorner(i, j int) {
	k := m.done
	m.rows[i], m.rows[k] = m.rows[k], m.rows[i]
	m.columns[j], m.columns[k] = m.columns[k], m.columns[j]
	a, b := m.row(i), m.row(k)
	for c := 0; c < len(a) && i != k; c++ {
		a[c], b[c] = b[c], a[c]
	}
	for r := 0; r < len(a) && j != k; r++ {
		row := m.row(r)
		row[j], row[k] = row[k], row[j]
	}
}

func (m *dense) eliminate() {
	k := m.done
	pivotRow := m.row(k)
	for i := k + 1; i < len(m.rows); i++ {
		if row := m.row(i); row[k] != 0 {
			row[k] /= pivotRow[k]
			kernel.Axpy(-row[k], pivotRow[k+1:], row[k+1:])
		}
	}
	m.done++
}

func (s *pivoted) keep(m *dense) {
	s.eliminated = append(s.eliminated, eliminated{len(m.rows), m.done, len(s.names), len(s.numbers)})
	s.names = append(append(s.names, m.rows...), m.columns...)
	for k := range m.done {
		s.numbers = append(s.numbers, m.row(k)[k:]...)
		for i := k + 1; i < len(m.rows); i++ {
			s.numbers = append(s.numbers, m.row(i)[k])
		}
	}
}

// pivotLine is one pivot as a solve sees it, which for the transpose is with
// rows and columns exchanged.
type pivotLine struct {
	pivot        float64
	below, after []float64
}

func (s *pivoted) line(e eliminated, k int, transposed bool) pivotLine {
	numbers, rest := s.numbers[e.numbers+k*(2*e.size-k):], e.size-k-1
	u, l := numbers[1:][:rest], numbers[1+rest:][:rest]
	if transposed {
		return pivotLine{numbers[0], u, l}
	}
	return pivotLine{numbers[0], l, u}
}

// gather returns the names of a front's rows or columns, and x there.
func (s *pivoted) gather(e eliminated, columns bool, x []float64) ([]int32, []float64) {
	names := s.names[e.names:][:e.size]
	if columns {
		names = s.names[e.names+e.size:][:e.size]
	}
	s.gathered = s.gathered[:0]
	for _, name := range names {
		s.gathered = append(s.gathered, x[name])
	}
	return names, s.gathered
}

// substitute sets x to A⁻¹b or A⁻ᵀb. The two may be the same slice.
func (s *pivoted) substitute(x, b []float64, transposed bool) {
	copy(s.work, b)
	clear(x)
	for _, e := range s.eliminated {
		names, t := s.gather(e, transposed, s.work)
		for k := range e.pivots {
			line := s.line(e, k, transposed)
			if transposed {
				t[k] /= line.pivot
			}
			kernel.Axpy(-t[k], line.below, t[k+1:])
		}
		for k, name := range names {
			s.work[name] = t[k]
		}
	}
	for _, e := range slices.Backward(s.eliminated) {
		equations, _ := s.gather(e, transposed, s.work)
		names, t := s.gather(e, !transposed, x)
		for k := e.pivots - 1; k >= 0; k-- {
			line := s.line(e, k, transposed)
			t[k] = s.work[equations[k]] - kernel.Dot(line.after, t[k+1:])
			if !transposed {
				t[k] /= line.pivot
			}
			x[names[k]] = t[k]
		}
	}
}
