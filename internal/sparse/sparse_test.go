package sparse

import (
	"math"
	"testing"
)

func TestSolves(t *testing.T) {
	values := []float64{2, 1, 3, 4}
	plan, _ := Analyze(Problem{RowStart: []int32{0, 2, 4}, Columns: []int32{0, 1, 0, 1}, Typical: values, Nodes: [][2]float64{{1, 0}, {0, 0}}})
	s, x, z := plan.NewSolver(), []float64{4, 11}, []float64{8, 9}
	if s.Factor(t.Context(), values) != nil || s.Solve(t.Context(), x, x) != nil || s.SolveTransposed(t.Context(), z, z) != nil {
		t.Fatal("the solve failed")
	}
	if math.Abs(x[0]-1)+math.Abs(x[1]-2)+math.Abs(z[0]-1)+math.Abs(z[1]-2) > 1e-14 {
		t.Errorf("got %v and %v, want [1 2]", x, z)
	}
}
