package optimizer_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"math"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/optimizer"
	"github.com/sglscv/sglscv/oracle"
)

// slowSpring counts its solves, which take long enough to be worth journaling.
type slowSpring struct {
	spring
	solves *atomic.Int64
}

func (s slowSpring) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]optimizer.Evaluation, error) {
	s.solves.Add(int64(len(ys)))
	time.Sleep(time.Duration(len(ys)) * time.Millisecond)
	return s.spring.Evaluate(ctx, u, ys)
}

func TestAnInterruptedRunInAFolderEndsWithTheSameBits(t *testing.T) {
	settings := optimizer.Settings{Tolerance: 1e-8, Batch: 2, Seed: 3, Initial: []float64{5}}
	want, err := optimizer.Minimize(t.Context(), spring{}, settings)
	if err != nil {
		t.Fatal(err)
	}
	ctx, interrupt := context.WithCancel(t.Context())
	dir, interrupted := t.TempDir(), settings
	interrupted.OnProgress = func(optimizer.Progress) { interrupt() }
	slow := slowSpring{solves: new(atomic.Int64)}
	first, err := optimizer.MinimizeIn(ctx, dir, slow, interrupted)
	if !errors.Is(err, context.Canceled) || first.Status != optimizer.Interrupted || first.Evaluations == 0 {
		t.Fatalf("got %+v, %v", first, err)
	}

	other := settings
	other.Seed++
	if _, err := optimizer.MinimizeIn(t.Context(), dir, spring{}, other); !errors.Is(err, optimizer.ErrBadInput) {
		t.Errorf("another seed gave %v", err)
	}
	got, err := optimizer.MinimizeIn(t.Context(), dir, slow, settings)
	if solves := int(slow.solves.Load()); solves != want.Evaluations {
		t.Errorf("it began again: %d solves for %d evaluations", solves, want.Evaluations)
	}
	if err != nil || !slices.Equal(got.Control, want.Control) || got.Evaluations != want.Evaluations {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestDialWithMutualTLSAndAToken(t *testing.T) {
	authority := wiretest.NewAuthority(t)
	own, client := authority.Server(t, "oracle"), authority.Client(t)
	serverTLS, _, errServer := secure.Server{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: authority.CertFile}.Load()
	pair, errPair := tls.LoadX509KeyPair(client.CertFile, client.KeyFile)
	root, errRoot := os.ReadFile(authority.CertFile)
	if err := errors.Join(errServer, errPair, errRoot); err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(root)
	server := wiretest.Serve(t, oracle.Options{TLS: serverTLS, Token: "right"}, springSolver{})
	replicas, err := optimizer.Dial(t.Context(), optimizer.Remote{
		Addresses: []string{server.Address}, Token: "right", Logger: new(wiretest.Logs).Logger(),
		TLS: &tls.Config{ServerName: "oracle", RootCAs: roots, Certificates: []tls.Certificate{pair}},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer replicas.Close()
	dir := t.TempDir()
	if result, err := optimizer.MinimizeIn(t.Context(), dir, replicas, optimizer.Settings{}); err != nil || result.Status != optimizer.Converged {
		t.Errorf("got %+v, %v", result, err)
	}
	if manifest, err := run.ReadManifest(dir); err != nil || !slices.Equal(manifest.Source.Oracle, []string{server.Address}) {
		t.Errorf("`optimizer resume` would use %+v, %v", manifest.Source, err)
	}
}

// brittle is spring, but for a solver that fails at a stiffness above 1.8.
type brittle struct{ springSolver }

func (b brittle) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	if y[0] > 1.8 {
		return 0, errors.New("too stiff")
	}
	return b.springSolver.Evaluate(ctx, u, y, gradient)
}

func TestARunThatFailuresStoppedGoesOnWithMaxFailed(t *testing.T) {
	solver := oracle.Local(brittle{}, 1)
	dir, settings := t.TempDir(), optimizer.Settings{Tolerance: 1e-2}
	first, err := optimizer.MinimizeIn(t.Context(), dir, solver, settings)
	if err == nil || first.Status != optimizer.Failed || !first.Resumable {
		t.Fatalf("got %+v, %v", first, err)
	}
	settings.MaxFailed = 0.5
	got, err := optimizer.MinimizeIn(t.Context(), dir, solver, settings)
	// E[1/k] / E[1/k²], for k uniform on [1, 1.8].
	want := math.Log(1.8) / (1 - 1/1.8)
	if err != nil || got.Status != optimizer.Converged || got.Resumable ||
		math.Abs(got.Control[0]/want-1) > 3e-2 || math.Abs(got.Verdict.FailedProbability-0.2) > 0.08 {
		t.Errorf("got %+v, %v; want the control %v", got, err, want)
	}
}
