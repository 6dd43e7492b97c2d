// Gomodel plugs a model of its own into the libraries. It plans a day's heating
// for a room whose insulation and weather are uncertain.
//
//	go run ./examples/gomodel                           # optimize in this process
//	go run ./examples/gomodel -listen 127.0.0.1:50051   # or serve it to `optimizer run`
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/sglscv/sglscv/optimizer"
	"github.com/sglscv/sglscv/oracle"
)

const (
	hours   = 24
	morning = 15.0 // the temperature at the start
	comfort = 20.0
	price   = 0.5
)

// room is an oracle.Model. In each hour it cools towards the temperature
// outside and is warmed by u. The cost is 1/2 Σ (T - comfort)² + price/2 Σ u².
type room struct{}

func (room) Describe() oracle.Description {
	return oracle.Description{
		Name: "room",
		Size: hours,
		Parameters: []oracle.Parameter{
			{Name: "leak", Distribution: oracle.Uniform, Min: 0.1, Max: 0.3},
			{Name: "outside", Distribution: oracle.Normal, Mean: 5, StdDev: 2},
		},
		// Change it with the model, so that no run mixes two versions.
		Fingerprint: "room-1",
	}
}

func (room) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	kept, outside := math.Exp(-y[0]), y[1]
	var discomfort [hours]float64
	temperature, cost := morning, 0.0
	for hour, heat := range u {
		temperature = outside + kept*(temperature-outside) + heat
		discomfort[hour] = temperature - comfort
		cost += (discomfort[hour]*discomfort[hour] + price*heat*heat) / 2
	}
	// The adjoint runs backwards in time.
	adjoint := 0.0
	for hour := hours - 1; hour >= 0; hour-- {
		adjoint = kept*adjoint + discomfort[hour]
		gradient[hour] = adjoint + price*u[hour]
	}
	return cost, nil
}

func plan(ctx context.Context) (optimizer.Result, error) {
	return optimizer.Minimize(ctx, oracle.Local(room{}, 0), optimizer.Settings{Tolerance: 1e-6})
}

func run(ctx context.Context, address string) error {
	if address != "" {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return err
		}
		return oracle.Serve(ctx, listener, oracle.Options{}, room{})
	}
	result, err := plan(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("%s after %d gradients, with a mean cost of %.4f\n", result.Status, result.Evaluations, result.Objective)
	fmt.Printf("heating in each hour: %.2f\n", result.Control)
	return nil
}

func main() {
	address := flag.String("listen", "", "serve the model at `HOST:PORT` instead of optimizing")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, *address); err != nil {
		log.Fatal(err)
	}
}
