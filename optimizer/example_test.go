package optimizer_test

import (
	"context"
	"fmt"

	"github.com/sglscv/sglscv/optimizer"
)

// spring is an oracle for the cost ½ (u/k - 1)²: choose the force u that
// stretches a spring of uncertain stiffness k by 1. Its best force is
// E[1/k] / E[1/k²] = 2 ln 2.
type spring struct{}

func (spring) Describe(context.Context) (optimizer.Description, error) {
	stiffness := optimizer.Parameter{Name: "k", Distribution: optimizer.Uniform, Min: 1, Max: 2}
	return optimizer.Description{Name: "spring", Size: 1, Parameters: []optimizer.Parameter{stiffness}}, nil
}

func (spring) Evaluate(_ context.Context, u []float64, ys [][]float64) ([]optimizer.Evaluation, error) {
	answers := make([]optimizer.Evaluation, len(ys))
	for i, y := range ys {
		miss := u[0]/y[0] - 1
		answers[i] = optimizer.Evaluation{Value: miss * miss / 2, Gradient: []float64{miss / y[0]}}
	}
	return answers, nil
}

func ExampleMinimize() {
	result, err := optimizer.Minimize(context.Background(), spring{}, optimizer.Settings{Tolerance: 1e-6})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: u = %.4f\n", result.Status, result.Control[0])
	// Output: converged: u = 1.3863
}
