package main

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/process/filewatch"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
)

// retryInterval is for a fault that no file shows, such as a solver that is not up yet.
const retryInterval = 10 * time.Second

// serveAndReload stops serving as soon as a file changes, so that nobody is given
// the old problem while the new one loads.
func (f *serveFlags) serveAndReload(ctx context.Context) error {
	for {
		current, stop := filewatch.UntilChanged(ctx, f.sources.files())
		err := f.serveOnce(current)
		stop()
		if err != nil || ctx.Err() != nil {
			return err
		}
		slog.Info("loading the problems again")
	}
}

func (f *serveFlags) serveOnce(ctx context.Context) error {
	stopExcuse, err := f.excuse("it is loading its problem")
	if err != nil {
		return err
	}
	models, fault := f.sources.load(ctx)
	stopExcuse()
	switch {
	case ctx.Err() != nil:
		return nil
	case fault == nil:
		return f.serveModels(ctx, models)
	case len(f.sources.files()) == 0:
		return fault
	}
	slog.Error("cannot load the problem; waiting for it to be mended", "cause", fault)
	stopExcuse, err = f.excuse("it cannot load its problem: " + fault.Error())
	if err != nil {
		return err
	}
	defer stopExcuse()
	var retry <-chan time.Time
	if !errors.Is(fault, spec.ErrBadInput) {
		retry = time.After(retryInterval)
	}
	select {
	case <-ctx.Done():
	case <-retry:
	}
	return nil
}

// excuse answers every call with UNAVAILABLE and the reason, which optimizers pass
// on to their users. Health checks need no token, and so are not told.
func (f *serveFlags) excuse(reason string) (stop func(), err error) {
	listener, err := f.openListener()
	if err != nil {
		return nil, err
	}
	refuse := grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
		if method, _ := grpc.MethodFromServerStream(stream); strings.HasPrefix(method, "/grpc.health.") {
			return status.Error(codes.Unavailable, "no problem is loaded")
		}
		return status.Error(codes.Unavailable, strings.ToValidUTF8(reason, "?"))
	})
	server := grpc.NewServer(append(secure.ServerOptions(f.options.TLS, f.options.Token), refuse)...)
	go func() { _ = server.Serve(listener) }() // it ends only when stopped
	return func() {
		server.Stop()
		_ = listener.Close() // Serve may not have taken it yet
	}, nil
}
