package service

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	optimizerv1 "github.com/sglscv/sglscv/proto/sglscv/optimizer/v1"
)

const (
	budget = 40
	// stallAt is the solve at which a run waits while the fixture is stalled.
	stallAt = 11
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is a service on loopback whose oracle a test can hold up or break.
type fixture struct {
	*Client
	t       *testing.T
	dir     string
	service *Service
	stop    func()
	stalled atomic.Bool
	fault   atomic.Pointer[func() error]
	// edits changes the problem's fingerprint, and away holds up its description.
	edits atomic.Int32
	away  atomic.Bool
}

func start(t *testing.T, dir string, stalled bool) *fixture {
	f := &fixture{t: t, dir: dir}
	f.stalled.Store(stalled)
	return f.open()
}

func (f *fixture) open() *fixture {
	t, dir := f.t, f.dir
	f.service = must(Open(t.Context(), Config{
		Dir: dir, Oracle: f.oracle, MaxRuns: 2, MemoryBudget: 1 << 30,
		Options: run.Options{CheckpointInterval: time.Hour, Log: slog.New(slog.DiscardHandler)},
	}))
	server, listener := f.service.NewServer(), must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	f.Client = must(Dial(listener.Addr().String(), secure.Client{}, time.Minute))
	f.stop = sync.OnceFunc(func() {
		must(0, errors.Join(f.service.Close(), f.Close()))
		server.Stop()
	})
	t.Cleanup(f.stop)
	return f
}

func (f *fixture) oracle(problem, _ string) (spec.Oracle, error) {
	if problem != "" && problem != "quadratic" {
		return nil, spec.BadInput("unknown problem %q", problem)
	}
	return remote{f, &enginetest.Quadratic{Before: func(ctx context.Context, solve int) error {
		for solve == stallAt && f.stalled.Load() && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		if fault := f.fault.Load(); fault != nil && solve == stallAt {
			return (*fault)()
		}
		return ctx.Err()
	}}}, nil
}

func submission(name string) Submission {
	return Submission{Name: name, Settings: engine.Settings{Method: "sgd", MaxEvaluations: budget, Options: method.Options{Step: "0.1"}}}
}

func (f *fixture) submit(names ...string) {
	for _, name := range names {
		must(f.Submit(f.t.Context(), submission(name)))
	}
}

func (f *fixture) awaitStall(name string) {
	for deadline := time.Now().Add(time.Minute); must(f.Get(f.t.Context(), name)).Rounds < stallAt-1; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			f.t.Fatalf("%s never reached solve %d", name, stallAt)
		}
	}
}

func (f *fixture) wantEnd(name string, phase run.Phase, evaluations int) run.Observation {
	f.t.Helper()
	last := must(f.Watch(f.t.Context(), name, func(run.Observation) {}))
	if last.Phase != phase || last.Evaluations != evaluations {
		f.t.Errorf("%s is %s after %d evaluations (%s), want %s after %d", name, last.Phase, last.Evaluations, last.Reason, phase, evaluations)
	}
	return last
}

func (f *fixture) fetch(name, file string) []byte {
	dir := f.t.TempDir()
	must(0, f.Fetch(f.t.Context(), name, dir))
	return must(os.ReadFile(filepath.Join(dir, file)))
}

func (f *fixture) wantPhases(want string) {
	f.t.Helper()
	var got []string
	for _, seen := range must(f.List(f.t.Context())) {
		got = append(got, seen.Name+" "+string(seen.Phase))
	}
	if strings.Join(got, ", ") != want {
		f.t.Errorf("the runs are %q, want %s", got, want)
	}
}

func (f *fixture) wantSameResults(a, b string) {
	f.t.Helper()
	for _, file := range []string{run.ControlFile, run.HistoryFile} {
		if !bytes.Equal(f.fetch(a, file), f.fetch(b, file)) {
			f.t.Errorf("%s of %s and %s differ", file, a, b)
		}
	}
}

func TestARunFromSubmissionToResults(t *testing.T) {
	f := start(t, t.TempDir(), false)
	s := submission("")
	s.Initial, s.Reference = []byte("u\n1\n1\n1\n"), []byte("u\n0.5\n1\n1.5\n")
	name := must(f.Submit(t.Context(), s)).Name
	f.wantEnd(name, run.Budget, budget)
	for _, file := range run.ResultFiles() {
		if !bytes.Equal(f.fetch(name, file), must(os.ReadFile(filepath.Join(f.dir, name, file)))) {
			t.Errorf("the fetched %s differs", file)
		}
	}
	summary := must(run.ReadSummary(filepath.Join(f.dir, name)))
	if !(summary.Error < 0.3) || summary.Settings.MemoryBudget != 1<<29 || summary.InitialFile != filepath.Join(f.dir, name, initialFile) {
		t.Errorf("the summary is %+v", summary)
	}
}

func TestSubmissionsAreIdempotent(t *testing.T) {
	f := start(t, t.TempDir(), false)
	var clients sync.WaitGroup
	for range 4 {
		clients.Go(func() { f.submit("demo") })
	}
	clients.Wait()
	f.wantEnd("demo", run.Budget, budget)
	must(f.Continue(t.Context(), "demo", run.Limits{MaxEvaluations: new(2 * budget)}))
	f.wantEnd("demo", run.Budget, 2*budget)
	f.stop()

	f = start(t, f.dir, false)
	f.submit("demo")
	f.wantPhases("demo budget")
	f.wantEnd("demo", run.Budget, 2*budget)
	other := submission("demo")
	other.Settings.Seed = 1
	if _, err := f.Submit(t.Context(), other); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "other settings") {
		t.Errorf("another seed under the same name gave %v", err)
	}
}

func TestRunsQueueAndGoOnAfterARestart(t *testing.T) {
	f := start(t, t.TempDir(), true)
	f.submit("d", "c", "b", "a")
	f.awaitStall("d")
	f.awaitStall("c")
	f.wantPhases("d running, c running, b queued, a queued")
	must(f.Cancel(t.Context(), "b"))
	must(f.Cancel(t.Context(), "c"))
	f.awaitStall("a")
	f.wantPhases("d running, c cancelled, b cancelled, a running")
	if result := string(f.fetch("c", run.ResultFile)); !strings.Contains(result, `"interrupted"`) {
		t.Errorf("the cancelled run's result is %s", result)
	}
	f.stop()

	f = start(t, f.dir, false)
	f.wantEnd("d", run.Budget, budget)
	f.wantEnd("a", run.Budget, budget)
	f.wantEnd("c", run.Cancelled, stallAt-1)
	for _, name := range []string{"b", "c"} {
		must(f.Continue(t.Context(), name, run.Limits{}))
		f.wantEnd(name, run.Budget, budget)
	}
	f.wantSameResults("b", "c")
	f.wantSameResults("b", "d")
}

func TestAFailedRunHarmsNoOtherAndCanBeContinued(t *testing.T) {
	f := start(t, t.TempDir(), false)
	for name, fault := range map[string]func() error{
		"erring":    func() error { return errors.New("no licence") },
		"panicking": func() error { panic("no licence") },
	} {
		f.fault.Store(&fault)
		f.submit(name)
		if last := f.wantEnd(name, run.Failed, stallAt-1); !strings.Contains(last.Reason, "no licence") {
			t.Errorf("the reason is %q", last.Reason)
		}
		f.fault.Store(nil)
		must(f.Continue(t.Context(), name, run.Limits{}))
		f.wantEnd(name, run.Budget, budget)
	}
	f.wantSameResults("erring", "panicking")
}

func TestStatusCodes(t *testing.T) {
	parent := t.TempDir()
	f := start(t, filepath.Join(parent, "data"), true)
	f.submit("busy")
	f.awaitStall("busy")
	must(0, os.Mkdir(filepath.Join(f.dir, "foreign"), 0o777))
	list := func() (paths []string) {
		must(0, filepath.WalkDir(parent, func(path string, _ fs.DirEntry, err error) error {
			paths = append(paths, path)
			return err
		}))
		return paths
	}
	before, ctx := list(), t.Context()
	submit := func(change func(*optimizerv1.SubmitRunRequest)) error {
		request := &optimizerv1.SubmitRunRequest{Name: "new", Settings: encodeSettings(submission("").Settings)}
		change(request)
		_, err := f.api.SubmitRun(ctx, request)
		return err
	}
	named := func(name string) error { return submit(func(r *optimizerv1.SubmitRunRequest) { r.Name = name }) }
	second := func(_ any, err error) error { return err }
	fetch := func(name string) error {
		return second(must(f.api.FetchResult(ctx, &optimizerv1.FetchResultRequest{Name: name})).Recv())
	}
	for code, errs := range map[codes.Code][]error{
		codes.InvalidArgument: {
			named("../up"), named("a/b"), named(".."), named(stagingDir), named(parent), named("a\n"), named(strings.Repeat("a", 64)),
			submit(func(r *optimizerv1.SubmitRunRequest) { r.Problem = "other" }),
			submit(func(r *optimizerv1.SubmitRunRequest) { r.Settings.Method = "newton" }),
			submit(func(r *optimizerv1.SubmitRunRequest) { r.Settings.Step = "1/(" }),
			submit(func(r *optimizerv1.SubmitRunRequest) { r.Settings.Tolerance = new(math.NaN()) }),
			submit(func(r *optimizerv1.SubmitRunRequest) { r.InitialCsv = []byte("u\n1\n") }),
		},
		codes.AlreadyExists: {named("foreign"), submit(func(r *optimizerv1.SubmitRunRequest) { r.Name, r.Settings.Seed = "busy", 1 })},
		codes.NotFound: {
			second(f.api.GetRun(ctx, &optimizerv1.GetRunRequest{Name: "foreign"})),
			second(f.api.CancelRun(ctx, &optimizerv1.CancelRunRequest{})),
			fetch("../data/busy"),
		},
		codes.FailedPrecondition: {fetch("busy"), second(f.api.ContinueRun(ctx, &optimizerv1.ContinueRunRequest{Name: "busy"}))},
	} {
		for i, err := range errs {
			if status.Code(err) != code {
				t.Errorf("case %d of %v: %v", i, code, err)
			}
		}
	}
	if after := list(); !reflect.DeepEqual(before, after) {
		t.Errorf("refused calls changed the files from\n%v to\n%v", before, after)
	}
}

func TestTwoServicesCannotShareAFolder(t *testing.T) {
	f := start(t, t.TempDir(), false)
	if _, err := Open(t.Context(), f.service.config); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("the second service gave %v", err)
	}
}

// fill sets every field to a value of its own, so that a forgotten one shows.
func fill(v reflect.Value, next *int) {
	*next++
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).Tag.Get("json") != "-" {
				fill(v.Field(i), next)
			}
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), next)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.String:
		v.SetString(strings.Repeat("x", *next))
	default:
		v.Set(reflect.ValueOf(*next).Convert(v.Type()))
	}
}

func TestEverySettingAndFigureCrossesTheWire(t *testing.T) {
	want, next := run.Observation{Name: "a", Problem: "b", Reason: "c", Phase: run.Cancelled, Created: time.Unix(5, 6).UTC()}, 0
	fill(reflect.ValueOf(&want.Settings).Elem(), &next)
	fill(reflect.ValueOf(&want.Status).Elem(), &next)
	want.Settings.MemoryBudget = 0 // the operator's alone
	want.Seconds.Total = want.Seconds.Oracle + want.Seconds.Method + want.Seconds.Recording
	if got := decodeRun(encodeRun(want)); !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%+v, want\n%+v", got, want)
	}
}
