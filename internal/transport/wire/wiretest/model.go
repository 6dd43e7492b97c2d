// Package wiretest has the models, servers and certificates that tests of the
// transport share. Every server is real and listens on loopback.
package wiretest

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// Patience bounds every wait for something that must happen.
const Patience = 30 * time.Second

// Model has the cost y[0], the gradient u + y[0] and the state u - y[0].
type Model struct {
	Description oracle.Description
	// Then, if set, runs at the end of each solve and may spoil it.
	Then func(ctx context.Context, y float64, gradient []float64) error
}

// NewModel returns the problem "shift", with a control of size 3.
func NewModel(then func(ctx context.Context, y float64, gradient []float64) error) *Model {
	return &Model{Then: then, Description: oracle.Description{
		Name: "shift", Size: 3, Fingerprint: "v1",
		Parameters: []oracle.Parameter{{Name: "a", Distribution: oracle.Uniform, Max: 1e6}},
	}}
}

// Describe implements oracle.Model.
func (m *Model) Describe() oracle.Description { return m.Description }

// Evaluate implements oracle.Model.
func (m *Model) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	for i := range u {
		gradient[i] = u[i] + y[0]
	}
	if m.Then == nil {
		return y[0], nil
	}
	return y[0], m.Then(ctx, y[0], gradient)
}

// State implements oracle.StateModel.
func (m *Model) State(ctx context.Context, u, y, state []float64) error {
	_, err := m.Evaluate(ctx, u, []float64{-y[0]}, state)
	return err
}

// U is a control for NewModel.
var U = []float64{1, 2, 3}

// Ys returns the samples 0 to count-1.
func Ys(count int) [][]float64 {
	ys := make([][]float64, count)
	for i := range ys {
		ys[i] = []float64{float64(i)}
	}
	return ys
}

// Verify evaluates Ys(count) at U and reports any error or wrong answer.
func Verify(t testing.TB, o oracle.Oracle, count int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	got, err := o.Evaluate(ctx, U, Ys(count))
	if err != nil || len(got) != count {
		t.Errorf("got %d of %d evaluations: %v", len(got), count, err)
	}
	for i, e := range got {
		if y := float64(i); e.Value != y || !slices.Equal(e.Gradient, []float64{1 + y, 2 + y, 3 + y}) {
			t.Errorf("y = %v gave %v", y, e)
			return
		}
	}
}

// VerifyAttempt attempts Ys(count) at U. Just the y that fail must have a
// failure, which holds the text.
func VerifyAttempt(t testing.TB, o oracle.Oracle, count int, fails func(y int) bool, text string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	got, err := o.(spec.Attempter).Attempt(ctx, U, Ys(count))
	if err != nil || len(got) != count {
		t.Errorf("got %d of %d outcomes: %v", len(got), count, err)
	}
	for i, outcome := range got {
		if y := float64(i); fails(i) {
			WantError(t, outcome.Failure, text)
		} else if outcome.Failure != nil || !slices.Equal(outcome.Gradient, []float64{1 + y, 2 + y, 3 + y}) {
			t.Errorf("y = %v gave %v", y, outcome)
		}
	}
}

// Gate holds solves until it is opened or they are cancelled.
type Gate struct {
	mu                  sync.Mutex
	held, most, dropped int
	open                chan struct{}
}

// NewGate returns a closed gate.
func NewGate() *Gate { return &Gate{open: make(chan struct{})} }

// Hold is a Model's Then.
func (g *Gate) Hold(ctx context.Context, _ float64, _ []float64) error {
	g.mu.Lock()
	g.held++
	g.most = max(g.most, g.held)
	g.mu.Unlock()
	select {
	case <-g.open:
	case <-ctx.Done():
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.held--
	if ctx.Err() != nil {
		g.dropped++
	}
	return ctx.Err()
}

// Open lets every solve through from now on.
func (g *Gate) Open() { close(g.open) }

// Counts returns the solves held now, the most held at once, and those cancelled.
func (g *Gate) Counts() (held, most, cancelled int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.held, g.most, g.dropped
}

// Await waits until so many solves are held.
func (g *Gate) Await(t testing.TB, count int) {
	t.Helper()
	Eventually(t, "solves are held", func() bool { held, _, _ := g.Counts(); return held == count })
}
