package oracle_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/sglscv/sglscv/oracle"
)

// spring has the cost (ku - 1)²/2, for an uncertain stiffness k.
type spring struct{}

func (spring) Describe() oracle.Description {
	return oracle.Description{
		Name:        "spring",
		Size:        1,
		Parameters:  []oracle.Parameter{{Name: "k", Distribution: oracle.Uniform, Min: 1, Max: 3}},
		Fingerprint: "spring-1",
	}
}

func (spring) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	miss := y[0]*u[0] - 1
	gradient[0] = y[0] * miss
	return miss * miss / 2, nil
}

func ExampleLocal() {
	solver := oracle.Local(spring{}, 2)
	fmt.Println(solver.Evaluate(context.Background(), []float64{1}, [][]float64{{2}, {3}}))
	fmt.Println(solver.Evaluate(context.Background(), []float64{1}, [][]float64{{4}}))
	// Output:
	// [{0.5 [2]} {2 [6]}] <nil>
	// [] y = [4]: y[0] ("k") is 4, outside its support [1, 3]
}

func ExampleServe() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:50051")
	if err != nil {
		log.Fatal(err)
	}
	// In another terminal: optimizer run --oracle 127.0.0.1:50051
	if err := oracle.Serve(ctx, listener, oracle.Options{}, spring{}); err != nil {
		log.Fatal(err)
	}
}
