// Command transport compares the gradients a second from `oracle serve`, in its
// own process on loopback, with those from the same solver in this process.
// It writes its table into docs/performance.md.
//
//	go run ./bench/transport
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"log/slog"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/process/footprint"
	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/oracle"
)

var (
	cells = flag.Int("cells", 128, "cells on each side of the mesh")
	batch = flag.Int("batch", 32, "gradients asked for at once")
	pairs = flag.Int("pairs", 31, "batches timed on each side, in turn")
)

func main() {
	footprint.LimitGarbage() // as the commands do
	flag.Parse()
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	folder, err := os.MkdirTemp("", "transport")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	binary := filepath.Join(folder, "oracle")
	if output, err := exec.Command("go", "build", "-o", binary, "github.com/sglscv/sglscv/cmd/oracle").CombinedOutput(); err != nil {
		return fmt.Errorf("building the oracle: %w\n%s", err, output)
	}
	table := doctable.New(0, "Workers", "In-process", "Over gRPC", "Change")
	for _, workers := range slices.Compact([]int{1, runtime.GOMAXPROCS(0)}) {
		if err := compare(table, binary, workers); err != nil {
			return err
		}
	}
	return table.Publish("docs/performance.md", "transport")
}

func compare(table *doctable.Table, binary string, workers int) error {
	set := fmt.Sprint("cells=", *cells)
	model, err := pde.Load("contaminant", []string{set})
	if err != nil {
		return err
	}
	server := exec.Command(binary, "serve", "--problem", "contaminant", "--set", set,
		"--listen", "127.0.0.1:0", "--workers", strconv.Itoa(workers), "--log-format", "json")
	logs, err := server.StderrPipe()
	if err != nil {
		return err
	}
	if err := server.Start(); err != nil {
		return err
	}
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()
	address, err := awaitAddress(logs)
	if err != nil {
		return err
	}
	replicas, err := pool.Dial(context.Background(), pool.Config{Addresses: []string{address}, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer replicas.Close()

	d := model.Describe()
	rates, err := medianRates(d, oracle.Local(model, workers), replicas.Oracle(""))
	if err != nil {
		return err
	}
	table.Row(strconv.Itoa(workers), fmt.Sprintf("%.0f", rates[0]), fmt.Sprintf("%.0f", rates[1]), fmt.Sprintf("%+.1f%%", 100*(rates[1]/rates[0]-1)))
	return nil
}

func awaitAddress(logs io.Reader) (string, error) {
	for lines := json.NewDecoder(logs); ; {
		var line struct{ Msg, Address string }
		if err := lines.Decode(&line); err != nil {
			return "", fmt.Errorf("the oracle did not start: %w", err)
		}
		if line.Msg == "listening" {
			return line.Address, nil
		}
	}
}

// medianRates takes the oracles in turn, so that the machine's moods fall on all alike.
func medianRates(d oracle.Description, oracles ...oracle.Oracle) ([]float64, error) {
	u, ys := make([]float64, d.Size), make([][]float64, max(*batch, 1))
	for i := range u {
		u[i] = math.Sin(float64(i))
	}
	for i := range ys {
		for k, p := range d.Parameters {
			ys[i] = append(ys[i], p.Min+(p.Max-p.Min)*math.Mod(float64(i*len(d.Parameters)+k)*math.Phi, 1))
		}
	}
	rates := make([][]float64, len(oracles))
	for range 1 + max(*pairs, 1) {
		for k, o := range oracles {
			start := time.Now()
			if _, err := o.Evaluate(context.Background(), u, ys); err != nil {
				return nil, err
			}
			rates[k] = append(rates[k], float64(len(ys))/time.Since(start).Seconds())
		}
	}
	var medians []float64
	for _, all := range rates {
		warm := slices.Sorted(slices.Values(all[1:]))
		medians = append(medians, warm[len(warm)/2])
	}
	return medians, nil
}
