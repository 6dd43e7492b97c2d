// Package peers times one gradient in FEniCS and SciPy, by the scripts in bench/peers.
package peers

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
)

// Job is what to time.
type Job struct {
	Problem string      `json:"problem"`
	Mesh    string      `json:"mesh"`
	Ys      [][]float64 `json:"ys"`
	// Expected is a file of doubles: the gradient at Control and the first y,
	// which every peer must match.
	Expected string  `json:"expected"`
	Seconds  float64 `json:"seconds"`
}

// Times are each peer's median CPU seconds, and whether they had OpenBLAS.
type Times struct {
	Seconds  map[string]float64
	OpenBLAS bool
}

// Control is the one at which the peers evaluate.
func Control(nodes [][2]float64) []float64 {
	u := make([]float64, len(nodes))
	for i, x := range nodes {
		u[i] = 1 + x[0]*x[1]
	}
	return u
}

// Time runs the peers on one core, with the given interpreter.
func Time(python string, job Job) (times Times, err error) {
	input, err := json.Marshal(job)
	if err != nil {
		return times, err
	}
	command := exec.Command(python, "-B", "bench/peers/time_gradient.py")
	command.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	output, err := command.Output()
	if err != nil {
		return times, fmt.Errorf("timing the peers on %s: %w", job.Problem, err)
	}
	// The form compiler may have printed lines before the answer.
	output = bytes.TrimSpace(output)
	err = json.Unmarshal(output[bytes.LastIndexByte(output, '\n')+1:], &times)
	return times, err
}
