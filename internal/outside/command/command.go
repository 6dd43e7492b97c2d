// Package command makes a program a spec.Model. Each solve runs it once, in a
// scratch folder of its own, with JSON on its standard input and output.
//
// Only the operator's file decides the command line and the environment. A
// request reaches the program as numbers on its standard input, and no other way.
package command

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"time"

	"github.com/sglscv/sglscv/internal/outside/numjson"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// The files of a scratch folder.
const (
	inputFile  = "stdin.json"
	outputFile = "stdout.txt"
	errorFile  = "stderr.txt"
)

const (
	// keptFolders bounds the disk that failures take in a run which allows for them.
	keptFolders = 100
	// grace is the time from SIGTERM to SIGKILL, in which srun cancels its job.
	grace = 3 * time.Second
)

// Model is safe for concurrent use.
type Model struct {
	description spec.Description
	arguments   []string
	// levels holds the arguments of each level's command.
	levels      [][]string
	environment []string
	scratch     string
	timeout     time.Duration

	mutex sync.Mutex
	// kept are the folders of the latest failures, oldest first.
	kept []string
}

// Describe implements spec.Model.
func (m *Model) Describe() spec.Description { return m.description }

// Evaluate implements spec.Model.
func (m *Model) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	return m.solve(ctx, m.arguments, u, y, gradient)
}

// Level implements spec.LeveledModel.
func (m *Model) Level(k int) spec.Model { return level{m, k} }

type level struct {
	parent *Model
	number int
}

func (l level) Describe() spec.Description { return spec.AtLevel(l.parent.description, l.number) }

func (l level) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	return l.parent.solve(ctx, l.parent.levels[l.number-1], u, y, gradient)
}

func (m *Model) solve(ctx context.Context, arguments []string, u, y, gradient []float64) (float64, error) {
	dir, err := m.prepare(u, y)
	if err != nil {
		// A full disk is no fault of this y.
		return 0, fmt.Errorf("%w: %w", oracle.ErrUnavailable, err)
	}
	value := 0.0
	err = m.run(ctx, arguments, dir)
	if err == nil {
		value, err = readAnswer(filepath.Join(dir, outputFile), gradient)
	}
	if err == nil || ctx.Err() != nil {
		_ = os.RemoveAll(dir) // what cannot be removed harms no answer
		return value, errors.Join(err, ctx.Err())
	}
	m.keep(dir)
	if said := ending(filepath.Join(dir, errorFile)); said != "" {
		return 0, fmt.Errorf("%w (see %s): %s", err, dir, said)
	}
	return 0, fmt.Errorf("%w (see %s)", err, dir)
}

// prepare returns a new scratch folder that holds the input.
func (m *Model) prepare(u, y []float64) (string, error) {
	floats := func(values []float64) []numjson.Float {
		converted := make([]numjson.Float, len(values))
		for i, x := range values {
			converted[i] = numjson.Float(x)
		}
		return converted
	}
	input, err := json.Marshal(map[string][]numjson.Float{"u": floats(u), "y": floats(y)})
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(m.scratch, "solve-")
	if err != nil {
		return "", err
	}
	if err := os.WriteFile(filepath.Join(dir, inputFile), append(input, '\n'), 0o666); err != nil {
		return "", errors.Join(err, os.RemoveAll(dir))
	}
	return dir, nil
}

// run gives the program files rather than pipes, which a process that it left
// behind could hold open.
func (m *Model) run(ctx context.Context, arguments []string, dir string) error {
	input, errInput := os.Open(filepath.Join(dir, inputFile))
	output, errOutput := os.Create(filepath.Join(dir, outputFile))
	errs, errErrs := os.Create(filepath.Join(dir, errorFile))
	defer func() { _, _, _ = input.Close(), output.Close(), errs.Close() }()
	if err := errors.Join(errInput, errOutput, errErrs); err != nil {
		return fmt.Errorf("%w: %w", oracle.ErrUnavailable, err)
	}
	if m.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, m.timeout)
		defer cancel()
	}
	cmd := exec.CommandContext(ctx, arguments[0], arguments[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = dir, input, output, errs
	cmd.Env = append([]string{"PWD=" + dir}, m.environment...)
	switch err := runGroup(cmd); {
	case err == nil:
		return nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return fmt.Errorf("the command was ended at its timeout of %v", m.timeout)
	case cmd.Process == nil:
		return fmt.Errorf("%w: the command cannot be started: %w", oracle.ErrUnavailable, err)
	default:
		return fmt.Errorf("the command ended with %w", err)
	}
}

func (m *Model) keep(dir string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.kept = append(m.kept, dir)
	if len(m.kept) > keptFolders {
		_ = os.RemoveAll(m.kept[0])
		m.kept = m.kept[1:]
	}
}
