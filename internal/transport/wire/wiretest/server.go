package wiretest

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sglscv/sglscv/oracle"
)

// Server is a running oracle.
type Server struct {
	Address string
	Metrics *prometheus.Registry
	Logs    *Logs
	// Drain begins the shutdown, and Done is closed at its end.
	Drain func()
	Done  <-chan struct{}
}

// Listen opens a loopback address until the test ends.
func Listen(t testing.TB, address string) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Serve runs an oracle on a free port until the test ends.
func Serve(t testing.TB, options oracle.Options, models ...oracle.Model) *Server {
	t.Helper()
	return ServeOn(t, Listen(t, "127.0.0.1:0"), options, models...)
}

// ServeOn is Serve on a given listener.
func ServeOn(t testing.TB, listener net.Listener, options oracle.Options, models ...oracle.Model) *Server {
	ctx, drain := context.WithCancel(t.Context())
	done := make(chan struct{})
	s := &Server{Address: listener.Addr().String(), Metrics: prometheus.NewPedanticRegistry(), Logs: new(Logs), Drain: drain, Done: done}
	options.Metrics, options.Logger = s.Metrics, s.Logs.Logger()
	go func() {
		defer close(done)
		if err := oracle.Serve(ctx, listener, options, models...); err != nil {
			t.Error(err)
		}
	}()
	t.Cleanup(func() { <-done })
	return s
}

// Logs collects text from several goroutines.
type Logs struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *Logs) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Logs) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Logger writes to l.
func (l *Logs) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

// Await waits for a line that holds all the parts, and returns it.
func (l *Logs) Await(t testing.TB, parts ...string) (found string) {
	t.Helper()
	defer func() {
		if found == "" {
			t.Log(l)
		}
	}()
	Eventually(t, "a line is logged with "+strings.Join(parts, ", "), func() bool {
		for line := range strings.Lines(l.String()) {
			if !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) }) {
				found = line
			}
		}
		return found != ""
	})
	return found
}

// Eventually waits until the condition holds.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !condition(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// WantError reports unless err is one whose text holds all the parts.
func WantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// Metric sums the series of that name which have all the label values, a
// histogram by its count. It is -1 if there is none.
func Metric(t testing.TB, registry prometheus.Gatherer, name string, values ...string) float64 {
	t.Helper()
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	sum := -1.0
	for _, family := range families {
		for _, m := range family.GetMetric() {
			matches := 0
			for _, label := range m.GetLabel() {
				if slices.Contains(values, label.GetValue()) {
					matches++
				}
			}
			if family.GetName() == name && matches == len(values) {
				sum = max(sum, 0) + m.GetCounter().GetValue() + m.GetGauge().GetValue() + float64(m.GetHistogram().GetSampleCount())
			}
		}
	}
	return sum
}
