package spec

import (
	"math"
	"slices"
)

// correlationSlack forgives the rounding in a matrix that was computed.
const correlationSlack = 1e-12

// Correlated returns a valid correlation, which may be nil, in its one standard
// form: with only those parameters that are correlated with another, in rising order.
func Correlated(c *Correlation) (standard Correlation) {
	if c == nil {
		return standard
	}
	var rows []int
	for i, row := range c.Matrix {
		for k, r := range row {
			if k != i && (r != 0 || c.Matrix[k][i] != 0) {
				rows = append(rows, i)
				break
			}
		}
	}
	slices.SortFunc(rows, func(a, b int) int { return c.Parameters[a] - c.Parameters[b] })
	for _, i := range rows {
		row := make([]float64, len(rows))
		for column, k := range rows {
			row[column] = c.Matrix[i][k]
		}
		standard.Parameters, standard.Matrix = append(standard.Parameters, c.Parameters[i]), append(standard.Matrix, row)
	}
	return standard
}

// CorrelationFactor returns the Correlated parameters, and the rows of the lower
// triangular L for which L Lᵀ is their matrix (Cholesky's). A parameter that
// earlier ones determine has a column of zeros.
func CorrelationFactor(d Description) (members []int, factor [][]float64, err error) {
	if d.Correlation == nil {
		return nil, nil, nil
	}
	if err := validateCorrelation(d.Correlation, d.Parameters); err != nil {
		return nil, nil, err
	}
	c := Correlated(d.Correlation)
	for i, p := range c.Parameters {
		l := make([]float64, i+1)
		factor = append(factor, l)
		for k, rest := range c.Matrix[i][:i+1] {
			for j := range k {
				rest -= l[j] * factor[k][j]
			}
			switch {
			case k == i && rest > correlationSlack:
				l[k] = math.Sqrt(rest)
			case k < i && factor[k][k] > 0:
				l[k] = rest / factor[k][k]
			case rest*rest > correlationSlack:
				return nil, nil, BadInput("the matrix is not positive semidefinite: no law gives %q these correlations "+
					"with the parameters before it, given theirs with each other; weaken them, or give more digits", d.Parameters[p].Name)
			}
		}
	}
	return c.Parameters, factor, nil
}

func validateCorrelation(c *Correlation, parameters []Parameter) error {
	n := len(c.Parameters)
	if len(c.Matrix) != n {
		return BadInput("the matrix has %d rows for %d parameters", len(c.Matrix), n)
	}
	for i, p := range c.Parameters {
		switch {
		case p < 0 || p >= len(parameters):
			return BadInput("it lists the position %d, but there are %d parameters, counted from 0", p, len(parameters))
		case slices.Index(c.Parameters, p) < i:
			return BadInput("it lists %q twice", parameters[p].Name)
		case len(c.Matrix[i]) != n:
			return BadInput("row %d of the matrix has %d entries for %d parameters", i+1, len(c.Matrix[i]), n)
		}
	}
	for i, row := range c.Matrix {
		p := parameters[c.Parameters[i]]
		if !(math.Abs(row[i]-1) <= correlationSlack) {
			return BadInput("the diagonal must be 1, but %q has %v; divide a covariance by the standard deviations", p.Name, row[i])
		}
		for k, r := range row {
			switch other := parameters[c.Parameters[k]].Name; {
			case !(math.Abs(r) <= 1+correlationSlack):
				return BadInput("%q and %q have the correlation %v, outside [-1, 1]", p.Name, other, r)
			case math.Abs(r-c.Matrix[k][i]) > correlationSlack:
				return BadInput("the matrix is not symmetric: %q and %q have both %v and %v", p.Name, other, r, c.Matrix[k][i])
			case k != i && r != 0 && (p.Distribution == Fixed || p.Distribution == Measured):
				return BadInput("%q is %s, and so cannot be correlated with %q", p.Name, p.Distribution, other)
			}
		}
	}
	return nil
}
