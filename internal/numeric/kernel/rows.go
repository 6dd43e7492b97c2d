package kernel

// Rows is the pattern of a sparse matrix: row i has the entries Start[i] to
// Start[i+1]-1 of Columns, and of the values that go with it.
type Rows struct{ Start, Columns []int32 }

// usualRow is the length of most rows: a node and six neighbours. Such a row is
// summed without a loop, which takes half the time.
const usualRow = 7

func dotUsual(a *[usualRow]float64, x0, x1, x2, x3, x4, x5, x6 float64) float64 {
	return (a[0]*x0 + a[1]*x1 + a[2]*x2 + a[3]*x3) + (a[4]*x4 + a[5]*x5 + a[6]*x6)
}

// Multiply sets dst to Ax for the matrix with the values a.
func (g Rows) Multiply(dst, a, x []float64) {
	from := int(g.Start[0])
	for i, end := range g.Start[1:] {
		to, sum := int(end), 0.0
		if to-from == usualRow {
			j := (*[usualRow]int32)(g.Columns[from:to])
			sum = dotUsual((*[usualRow]float64)(a[from:to]), x[j[0]], x[j[1]], x[j[2]], x[j[3]], x[j[4]], x[j[5]], x[j[6]])
		} else {
			for k := from; k < to; k++ {
				sum += a[k] * x[g.Columns[k]]
			}
		}
		dst[i], from = sum, to
	}
}

// MultiplyWithEnergy sets dst to Ax and returns xᵀMx, fetching x once for both.
func (g Rows) MultiplyWithEnergy(dst, a, m, x []float64) (energy float64) {
	from := int(g.Start[0])
	for i, end := range g.Start[1:] {
		to, ax, mx := int(end), 0.0, 0.0
		if to-from == usualRow {
			j := (*[usualRow]int32)(g.Columns[from:to])
			x0, x1, x2, x3, x4, x5, x6 := x[j[0]], x[j[1]], x[j[2]], x[j[3]], x[j[4]], x[j[5]], x[j[6]]
			ax = dotUsual((*[usualRow]float64)(a[from:to]), x0, x1, x2, x3, x4, x5, x6)
			mx = dotUsual((*[usualRow]float64)(m[from:to]), x0, x1, x2, x3, x4, x5, x6)
		} else {
			for k := from; k < to; k++ {
				ax += a[k] * x[g.Columns[k]]
				mx += m[k] * x[g.Columns[k]]
			}
		}
		energy += x[i] * mx
		dst[i], from = ax, to
	}
	return energy
}
