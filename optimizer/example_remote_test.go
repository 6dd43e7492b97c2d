package optimizer_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"

	"github.com/sglscv/sglscv/optimizer"
	"github.com/sglscv/sglscv/oracle"
)

// springSolver is the spring as a solver of one y at a time, which a server can offer.
type springSolver struct{}

func (springSolver) Describe() oracle.Description {
	stiffness := oracle.Parameter{Name: "k", Distribution: oracle.Uniform, Min: 1, Max: 2}
	return oracle.Description{Name: "spring", Size: 1, Parameters: []oracle.Parameter{stiffness}, Fingerprint: "spring-1"}
}

func (springSolver) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	miss := u[0]/y[0] - 1
	gradient[0] = miss / y[0]
	return miss * miss / 2, nil
}

// startServer stands for a server on another machine, and returns its address.
func startServer(ctx context.Context) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() { _ = oracle.Serve(ctx, listener, oracle.Options{}, springSolver{}) }()
	return listener.Addr().String()
}

// The first call spends its small budget, and the second goes on from there.
func ExampleMinimizeIn() {
	ctx, stopServers := context.WithCancel(context.Background())
	defer stopServers()
	replicas, err := optimizer.Dial(ctx, optimizer.Remote{Addresses: []string{startServer(ctx), startServer(ctx)}})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer replicas.Close()
	dir, err := os.MkdirTemp("", "spring")
	if err != nil {
		fmt.Println(err)
		return
	}
	defer func() { _ = os.RemoveAll(dir) }()

	var result optimizer.Result
	for _, budget := range []int{40, 10_000} {
		result, err = optimizer.MinimizeIn(ctx, dir, replicas, optimizer.Settings{Tolerance: 1e-9, MaxEvaluations: budget})
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(result.Status)
	}
	fmt.Printf("u = %.4f\n", result.Control[0])
	// Output:
	// budget
	// converged
	// u = 1.3863
}
