//go:build linux

// Command run measures what auto itself costs on contaminant: its share of the
// CPU time, a whole small run beside FEniCS and SciPy, and its memory on a large
// mesh. It prints a Markdown table. Run it from the root of the repository:
//
//	go run ./bench/run
package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sglscv/sglscv/bench/internal/peers"
	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/process/footprint"
	"github.com/sglscv/sglscv/oracle"
)

// rivalGradients is what L-BFGS on a hand-refined sparse grid needs for 1e-6.
const rivalGradients = 4400

var (
	python = flag.String("python", "/usr/bin/python3", "an interpreter with dolfin, meshio and scipy")
	cells  = flag.Int("cells", 512, "the mesh on which to measure memory")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	folder, err := os.MkdirTemp("", "run")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	if output, err := exec.Command("go", "build", "-o", folder, "./cmd/optimizer").CombinedOutput(); err != nil {
		return fmt.Errorf("building the optimizer: %w: %s", err, output)
	}
	fmt.Println("| Run | Measure | Figure |\n|---|---|---:|")
	for _, measure := range []func(string) error{printSmallRun, printShare, printMemory} {
		if err := measure(folder); err != nil {
			return err
		}
	}
	return nil
}

// process is what one run of the real command took.
type process struct {
	Status      string
	Evaluations int
	wall        time.Duration
	peakBytes   float64
}

func optimize(folder string, arguments ...string) (p process, err error) {
	out := filepath.Join(folder, "out")
	defer func() { _ = os.RemoveAll(out) }()
	command := exec.Command(filepath.Join(folder, "optimizer"), append([]string{"run", "--problem", "contaminant", "--out", out}, arguments...)...)
	start := time.Now()
	if output, err := command.CombinedOutput(); err != nil {
		return p, fmt.Errorf("%w: %s", err, output)
	}
	p.wall, p.peakBytes = time.Since(start), 1024*float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	text, err := os.ReadFile(filepath.Join(out, "result.json"))
	if err == nil {
		err = json.Unmarshal(text, &p)
	}
	if err == nil && p.Status != string(engine.Converged) {
		err = fmt.Errorf("the run with %v ended as %s", arguments, p.Status)
	}
	return p, err
}

func printSmallRun(folder string) error {
	var seconds []float64
	for seed := range 5 {
		p, err := optimize(folder, "--tol", "1e-6", "--seed", fmt.Sprint(seed+1))
		if err != nil {
			return err
		}
		seconds = append(seconds, p.wall.Seconds())
	}
	slices.Sort(seconds)
	peer, err := fastestPeer(folder)
	if err != nil {
		return err
	}
	fmt.Printf("| 81 nodes, `--tol 1e-6` | The whole command, median of five seeds | %.2f s |\n", seconds[2])
	fmt.Printf("| | %d gradients of the fastest peer | %.2f s |\n", rivalGradients, rivalGradients*peer)
	return nil
}

func fastestPeer(folder string) (seconds float64, err error) {
	model, err := pde.Load("contaminant", nil)
	if err != nil {
		return 0, err
	}
	u, y := peers.Control(model.Describe().Nodes), []float64{0.1, 0.3, 0.5, 0.7, 0.9}
	gradient := make([]float64, len(u))
	if _, err := model.Evaluate(context.Background(), u, y, gradient); err != nil {
		return 0, err
	}
	job := peers.Job{Problem: "contaminant", Mesh: "8", Ys: [][]float64{y}, Expected: filepath.Join(folder, "gradient"), Seconds: 1}
	data, err := binary.Append(nil, binary.LittleEndian, gradient)
	if err == nil {
		err = os.WriteFile(job.Expected, data, 0o600)
	}
	if err != nil {
		return 0, err
	}
	times, err := peers.Time(*python, job)
	if err != nil {
		return 0, err
	}
	return slices.Min(slices.Collect(maps.Values(times.Seconds))), nil
}

// clocked adds up the CPU time of a model's solves.
type clocked struct {
	oracle.Model
	nanoseconds atomic.Int64
}

func (c *clocked) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start := clock(unix.CLOCK_THREAD_CPUTIME_ID)
	defer func() { c.nanoseconds.Add(clock(unix.CLOCK_THREAD_CPUTIME_ID) - start) }()
	return c.Model.Evaluate(ctx, u, y, gradient)
}

func clock(id int32) int64 {
	var t unix.Timespec
	_ = unix.ClockGettime(id, &t) // it fails only for an unknown clock
	return t.Nano()
}

// printShare counts all but the solves as the optimizer's, garbage collection too.
func printShare(string) error {
	model, err := pde.Load("contaminant", []string{"cells=128"})
	if err != nil {
		return err
	}
	footprint.LimitGarbage() // as the command does
	for _, tolerance := range []float64{1e-4, 1e-6} {
		solves, start := &clocked{Model: model}, clock(unix.CLOCK_PROCESS_CPUTIME_ID)
		var timing engine.Timing
		for seed := range uint64(5) {
			settings := engine.Settings{Tolerance: tolerance}
			settings.Seed = seed + 1
			result, err := engine.Minimize(context.Background(), oracle.Local(solves, 1), settings)
			if err != nil {
				return err
			}
			timing.Method, timing.Oracle = timing.Method+result.Timing.Method, timing.Oracle+result.Timing.Oracle
		}
		share := 1 - float64(solves.nanoseconds.Load())/float64(clock(unix.CLOCK_PROCESS_CPUTIME_ID)-start)
		fmt.Printf("| 16,641 nodes, `--tol %.0e`, one worker | The optimizer's share of all CPU time | %.1f%% |\n", tolerance, 100*share)
		fmt.Printf("| | Wall time in which the worker waits for it | %.1f%% |\n", 100*timing.Method.Seconds()/timing.Total().Seconds())
	}
	return nil
}

func printMemory(folder string) error {
	p, err := optimize(folder, "--tol", "1e-5", "--set", fmt.Sprint("cells=", *cells))
	if err != nil {
		return err
	}
	nodes := (*cells + 1) * (*cells + 1)
	fmt.Printf("| %d nodes, `--tol 1e-5` | Peak memory of the whole command, solvers included | %.2f GB |\n", nodes, p.peakBytes/1e9)
	fmt.Printf("| | Its %d gradients, stored whole | %.2f GB |\n", p.Evaluations, 8*float64(nodes*p.Evaluations)/1e9)
	fmt.Printf("| | Wall time | %.0f s |\n", p.wall.Seconds())
	return nil
}
