//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/sglscv/sglscv/bench/internal/peers"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/spec"
)

// job is one measurement. Each runs in a process of its own, which gives it a
// peak memory of its own.
type job struct {
	Problem string
	File    string
	Set     []string
	// Mesh is what the peers need to build the same mesh.
	Mesh    string
	Workers int
	Seconds float64
	// Gradient is a file for the gradient at the first y, Profile one for a CPU profile.
	Gradient, Profile string
}

type measurement struct {
	Nodes int
	Ys    [][]float64
	// Setup is the CPU seconds up to the end of the first gradient, Median those of a
	// later one. CPU time is wall time on a quiet machine, and steadier on a busy one.
	Setup, Median float64
	PerSecond     float64
	Allocations   uint64
	// StartBytes is resident before the problem is loaded.
	StartBytes, PeakBytes float64
}

// measure gives the job one core for each worker.
func (j job) measure() (m measurement, err error) {
	self, err := os.Executable()
	if err != nil {
		return m, err
	}
	text, err := json.Marshal(j)
	if err != nil {
		return m, err
	}
	command := exec.Command(self, "-child", string(text))
	command.Env, command.Stderr = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", j.Workers)), os.Stderr
	output, err := command.Output()
	if err != nil {
		return m, fmt.Errorf("measuring %s on mesh %s: %w", j.Problem, j.Mesh, err)
	}
	err = json.Unmarshal(output, &m)
	return m, err
}

func runChild() error {
	var j job
	var m measurement
	err := json.Unmarshal([]byte(*child), &j)
	if err != nil {
		return err
	}
	if m.StartBytes, err = peakBytes(); err != nil {
		return err
	}
	model, err := pde.Load(j.File, j.Set)
	if err != nil {
		return err
	}
	d := model.Describe()
	m.Nodes, m.Ys = d.Size, samples(d.Parameters)
	u := peers.Control(d.Nodes)
	workers := make([]*worker, j.Workers)
	for i := range workers {
		workers[i] = &worker{model: model, u: u, ys: m.Ys, gradient: make([]float64, d.Size), times: make([]float64, 0, 1<<14)}
	}
	if err := together(workers, func(w *worker) error { return w.evaluate(0) }); err != nil {
		return err
	}
	m.Setup = cpuSeconds(unix.CLOCK_PROCESS_CPUTIME_ID)
	if err := saveGradient(j.Gradient, workers[0].gradient); err != nil {
		return err
	}
	if err := m.time(j, workers); err != nil {
		return err
	}
	if m.PeakBytes, err = peakBytes(); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(m)
}

func (m *measurement) time(j job, workers []*worker) (err error) {
	// A collection that the set-up started must not count against the gradients.
	runtime.GC()
	if j.Profile != "" {
		file, err := os.Create(j.Profile)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	if err := together(workers, func(w *worker) error { return w.repeat(j.Seconds) }); err != nil {
		return err
	}
	for _, w := range workers {
		slices.Sort(w.times)
		m.Median, m.Allocations = w.times[len(w.times)/2], w.allocations
		m.PerSecond += w.perSecond
	}
	return nil
}

type worker struct {
	model           *pde.Model
	u               []float64
	ys              [][]float64
	gradient, times []float64
	perSecond       float64
	allocations     uint64
}

func together(workers []*worker, task func(*worker) error) error {
	var group errgroup.Group
	for _, w := range workers {
		group.Go(func() error { return task(w) })
	}
	return group.Wait()
}

func (w *worker) evaluate(index int) error {
	_, err := w.model.Evaluate(context.Background(), w.u, w.ys[index%len(w.ys)], w.gradient)
	return err
}

func (w *worker) repeat(seconds float64) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	// Tiny problems are timed in batches, or reading the clock would count.
	batch, done := 1+10_000/len(w.u), 0
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	for len(w.times) < 3 || time.Since(start).Seconds() < seconds {
		began := cpuSeconds(unix.CLOCK_THREAD_CPUTIME_ID)
		for range batch {
			done++
			if err := w.evaluate(done); err != nil {
				return err
			}
		}
		w.times = append(w.times, (cpuSeconds(unix.CLOCK_THREAD_CPUTIME_ID)-began)/float64(batch))
	}
	w.perSecond = float64(done) / time.Since(start).Seconds()
	runtime.ReadMemStats(&after)
	w.allocations = (after.Mallocs - before.Mallocs) / uint64(done)
	return nil
}

func cpuSeconds(clock int32) float64 {
	var t unix.Timespec
	_ = unix.ClockGettime(clock, &t) // it fails only for an unknown clock
	return float64(t.Nano()) / 1e9
}

// samples spread over each parameter's range; their exact law does not matter to a timing.
func samples(parameters []spec.Parameter) [][]float64 {
	random := rand.New(rand.NewPCG(1, 1))
	ys := make([][]float64, 32)
	for i := range ys {
		for _, p := range parameters {
			y := p.Min + (p.Max-p.Min)*random.Float64()
			switch p.Distribution {
			case spec.Normal:
				y = p.Mean + p.StdDev*random.NormFloat64()
			case spec.LogNormal:
				y = math.Exp(p.Mu + p.Sigma*random.NormFloat64())
			}
			ys[i] = append(ys[i], y)
		}
	}
	return ys
}

func saveGradient(path string, gradient []float64) error {
	if path == "" {
		return nil
	}
	data, err := binary.Append(nil, binary.LittleEndian, gradient)
	return errors.Join(err, os.WriteFile(path, data, 0o600))
}

// peakBytes is the most that the process has had resident.
func peakBytes() (float64, error) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes float64
	_, err = fmt.Sscan(rest, &kilobytes)
	return 1024 * kilobytes, err
}
