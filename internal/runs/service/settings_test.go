package service

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	optimizerv1 "github.com/sglscv/sglscv/proto/sglscv/optimizer/v1"
)

// firstRelease accepts every submission, and has no ListSettings.
type firstRelease struct {
	optimizerv1.UnimplementedOptimizerServiceServer
}

func (firstRelease) SubmitRun(context.Context, *optimizerv1.SubmitRunRequest) (*optimizerv1.SubmitRunResponse, error) {
	return &optimizerv1.SubmitRunResponse{}, nil
}

func TestAnOldServiceIsNotGivenSettingsThatItWouldIgnore(t *testing.T) {
	server, listener := grpc.NewServer(), must(net.Listen("tcp", "127.0.0.1:0"))
	optimizerv1.RegisterOptimizerServiceServer(server, firstRelease{})
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	old := must(Dial(listener.Addr().String(), secure.Client{}, time.Minute))
	defer func() { _ = old.Close() }()
	wantRefusal := func(err error, flag string) {
		t.Helper()
		if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "too old for "+flag) {
			t.Errorf("%s: got %v", flag, err)
		}
	}
	current := start(t, t.TempDir(), false)
	for flag, settings := range map[string]engine.Settings{
		"--risk": {Options: method.Options{Risk: "cvar:0.9"}}, "--rarest": {Rarest: 0.01}, "--max-failed": {MaxFailed: 0.01},
	} {
		settings.MaxEvaluations = budget
		_, err := old.Submit(t.Context(), Submission{Settings: settings})
		wantRefusal(err, flag)
		got := must(current.Submit(t.Context(), Submission{Settings: settings})).Settings
		if got.Risk != settings.Risk || got.Rarest != settings.Rarest || got.MaxFailed != settings.MaxFailed {
			t.Errorf("%s: the service runs with %+v", flag, got)
		}
	}
	_, err := old.Continue(t.Context(), "any", run.Limits{MaxFailed: new(0.1)})
	wantRefusal(err, "--max-failed")
	must(old.Submit(t.Context(), Submission{Settings: engine.Settings{Options: method.Options{Risk: "mean"}}}))
}
