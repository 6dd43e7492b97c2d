//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/pprof"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sglscv/sglscv/bench/internal/cputime"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/process/footprint"
	"github.com/sglscv/sglscv/internal/spec"
)

// ours names the built-in solver among the contestants.
const ours = "sglscv"

// runChild is our side of what bench/peers/time_gradient.py does for the peers.
func runChild() error {
	footprint.LimitGarbage() // as the commands do
	slog.SetLogLoggerLevel(slog.LevelWarn)
	requests, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	var j job
	if err := requests.Decode(&j); err != nil {
		return err
	}
	workers, loaded, err := load(j)
	if err == nil {
		err = answers.Encode(loaded)
	}
	if err != nil {
		return err
	}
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
	for {
		var t turn
		if err := requests.Decode(&t); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		result, err := play(workers, t)
		if err := errors.Join(err, answers.Encode(result)); err != nil {
			return err
		}
	}
}

// load prepares the workers, each with one gradient.
func load(j job) (workers []*worker, s setup, err error) {
	s.StartBytes, err = peakBytes()
	if err != nil {
		return nil, s, err
	}
	model, err := pde.Load(j.File, j.Set)
	if err != nil {
		return nil, s, err
	}
	d := model.Describe()
	s.Nodes, s.Ys = d.Size, samples(d.Parameters)
	u, nodes := make([]float64, d.Size), spec.ControlMesh(d)
	for i := range u {
		x := nodes.Coordinates[i*nodes.Dimension:]
		u[i] = 1 + x[0]*x[1]
	}
	for range j.Workers {
		workers = append(workers, &worker{model: model, u: u, ys: s.Ys, gradient: make([]float64, d.Size)})
	}
	if err := together(workers, func(w *worker) error { return w.evaluate(0) }); err != nil {
		return nil, s, err
	}
	s.Seconds = cputime.Process()
	err = saveGradient(j.Gradient, workers[0].gradient)
	runtime.GC() // A collection that the set-up started must not count against the gradients.
	return workers, s, err
}

func play(workers []*worker, t turn) (r timing, err error) {
	if err := together(workers, func(w *worker) error { return w.repeat(t) }); err != nil {
		return r, err
	}
	r.Seconds = map[string]float64{ours: workers[0].seconds}
	for _, w := range workers {
		r.PerSecond += w.perSecond
	}
	r.PeakBytes, err = peakBytes()
	return r, err
}

type worker struct {
	model       *pde.Model
	u, gradient []float64
	ys          [][]float64
	// These are of the last turn: the CPU time of a gradient, and the rate by the wall clock.
	seconds, perSecond float64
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

func (w *worker) repeat(t turn) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	// Tiny problems are timed in batches, or reading the clock would count.
	batch, done, used := 1+10_000/len(w.u), 0, 0.0
	start, began := time.Now(), cputime.Thread()
	for done == 0 || used < t.Seconds {
		for range batch {
			if err := w.evaluate(t.First + done); err != nil {
				return err
			}
			done++
		}
		used = cputime.Thread() - began
	}
	w.seconds, w.perSecond = used/float64(done), float64(done)/time.Since(start).Seconds()
	return nil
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
