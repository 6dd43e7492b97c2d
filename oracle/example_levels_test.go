package oracle_test

import (
	"context"
	"fmt"
	"math"

	"github.com/sglscv/sglscv/optimizer"
	"github.com/sglscv/sglscv/oracle"
)

// tank drains at an uncertain rate k, which Euler's method follows in so many
// steps. The control is the first filling, and 1 should be left at the end.
type tank struct{ steps int }

func (tank) Describe() oracle.Description {
	return oracle.Description{
		Size:       1,
		Parameters: []oracle.Parameter{{Name: "k", Distribution: oracle.Uniform, Min: 0.5, Max: 1.5}},
		Levels:     []oracle.Level{{Cost: 0.1}, {Cost: 0.01}},
	}
}

// Level k takes a tenth of the steps of level k-1.
func (t tank) Level(k int) oracle.Model { return tank{t.steps / int(math.Pow10(k))} }

func (t tank) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	left := 1.0
	for range t.steps {
		left -= y[0] * left / float64(t.steps)
	}
	miss := left*u[0] - 1
	gradient[0] = miss * left
	return miss * miss / 2, nil
}

// The levels save work, and the answer is still that of the model as stated.
func ExampleLeveledModel() {
	result, err := optimizer.Minimize(context.Background(), oracle.Local(tank{steps: 10000}, 0), optimizer.Settings{})
	fmt.Printf("%.2f %v\n", result.Control[0], err)
	// Output: 2.41 <nil>
}
