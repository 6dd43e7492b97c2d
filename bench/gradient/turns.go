//go:build linux

package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"

	"golang.org/x/sys/cpu"
)

// turns is how often each contestant is timed. They take turns, so that a
// change in the machine's load falls on all alike.
const turns = 5

// turn asks for gradients from the y with this index on, for so many CPU seconds.
type turn struct {
	First   int     `json:"first"`
	Seconds float64 `json:"seconds"`
}

// setup is a contestant's first answer.
type setup struct {
	Nodes int
	Ys    [][]float64
	// Seconds is the CPU time to the end of the first gradient.
	Seconds float64
	// StartBytes is resident before the problem is loaded.
	StartBytes float64
	OpenBLAS   bool
}

// timing is the answer to a turn.
type timing struct {
	// Seconds is the CPU time of a gradient, by the solver's name.
	Seconds              map[string]float64
	PerSecond, PeakBytes float64
}

// contestant is a process that has loaded a job. Each of ours has its own, which
// gives it a peak memory of its own.
type contestant struct {
	setup
	timings []timing

	command  *exec.Cmd
	requests io.WriteCloser
	answers  *bufio.Reader
}

// startOurs gives the job one core for each worker.
func startOurs(j job) (*contestant, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return start(j, exec.Command(self, "-child"), fmt.Sprint("GOMAXPROCS=", j.Workers))
}

func startPeers(j job) (*contestant, error) {
	environment := []string{"OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"}
	if cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL {
		// OpenBLAS takes a processor that is newer than itself for one without AVX-512.
		environment = append(environment, "OPENBLAS_CORETYPE=SkylakeX")
	}
	return start(j, exec.Command(*python, "-B", "bench/peers/time_gradient.py"), environment...)
}

func start(j job, command *exec.Cmd, environment ...string) (*contestant, error) {
	command.Env, command.Stderr = append(os.Environ(), environment...), os.Stderr
	requests, inErr := command.StdinPipe()
	answers, outErr := command.StdoutPipe()
	if err := errors.Join(inErr, outErr, command.Start()); err != nil {
		return nil, err
	}
	c := &contestant{command: command, requests: requests, answers: bufio.NewReader(answers)}
	if err := c.ask(j, &c.setup); err != nil {
		c.stop()
		return nil, fmt.Errorf("loading %s on mesh %s: %w", j.Problem, j.Mesh, err)
	}
	return c, nil
}

func (c *contestant) ask(request, answer any) error {
	if err := json.NewEncoder(c.requests).Encode(request); err != nil {
		return err
	}
	for {
		line, err := c.answers.ReadBytes('\n')
		if err != nil {
			return err
		}
		// FEniCS's form compiler prints lines of its own.
		if bytes.HasPrefix(line, []byte("{")) {
			return json.Unmarshal(line, answer)
		}
	}
}

func (c *contestant) stop() { _, _ = c.requests.Close(), c.command.Wait() }

// takeTurns times the contestants, and stops them.
func takeTurns(contestants ...*contestant) error {
	for _, c := range contestants {
		defer c.stop()
	}
	for k := range turns {
		for _, c := range contestants {
			c.timings = append(c.timings, timing{})
			if err := c.ask(turn{First: 1 + k, Seconds: *seconds / turns}, &c.timings[k]); err != nil {
				return fmt.Errorf("timing %s: %w", c.command.Path, err)
			}
		}
	}
	return nil
}

// timeOurs times several jobs against each other. If one fails to start, the
// others end with this process, which closes their input.
func timeOurs(jobs ...job) ([]*contestant, error) {
	var all []*contestant
	for _, j := range jobs {
		c, err := startOurs(j)
		if err != nil {
			return nil, err
		}
		all = append(all, c)
	}
	return all, takeTurns(all...)
}

// seconds returns the median over the turns, for the quickest of the named solvers.
func (c *contestant) seconds(names ...string) float64 {
	var medians []float64
	for _, name := range names {
		var all []float64
		for _, t := range c.timings {
			all = append(all, t.Seconds[name])
		}
		slices.Sort(all)
		medians = append(medians, all[len(all)/2])
	}
	return slices.Min(medians)
}

func (c *contestant) peakBytes() float64 { return c.timings[len(c.timings)-1].PeakBytes }
