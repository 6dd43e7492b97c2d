package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	optimizerv1 "github.com/sglscv/sglscv/proto/sglscv/optimizer/v1"
)

const retryInterval = 200 * time.Millisecond

// Client calls a service, and rides out its restarts. Errors that the user can
// mend match spec.ErrBadInput.
type Client struct {
	address string
	wait    time.Duration
	conn    *grpc.ClientConn
	api     optimizerv1.OptimizerServiceClient
}

// Dial returns at once. Each call waits as long as wait for a server that is away.
func Dial(address string, security secure.Client, wait time.Duration) (*Client, error) {
	if _, port, err := net.SplitHostPort(address); err != nil || port == "" {
		return nil, spec.BadInput("the server's address is %q, expected HOST:PORT", address)
	}
	options, err := security.DialOptions()
	if err != nil {
		return nil, err
	}
	// Passing the name through looks it up at each attempt: a restarted container may have moved.
	conn, err := grpc.NewClient("passthrough:///"+address, append(options,
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 30 * time.Second}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: retryInterval, Multiplier: 1.5, MaxDelay: time.Second},
			MinConnectTimeout: 10 * time.Second,
		}))...)
	if err != nil {
		return nil, spec.BadInput("the server's address %q: %w", address, err)
	}
	return &Client{address: address, wait: wait, conn: conn, api: optimizerv1.NewOptimizerServiceClient(conn)}, nil
}

// Close ends the connection.
func (c *Client) Close() error { return c.conn.Close() }

// patiently repeats attempt while the server is away. The attempt calls reached
// to start the wait afresh.
func (c *Client) patiently(ctx context.Context, attempt func(reached func()) error) error {
	var awaySince time.Time
	for {
		err := attempt(func() { awaySince = time.Time{} })
		if status.Code(err) != codes.Unavailable {
			return fromStatus(err)
		}
		cause, wait := secure.Explain(status.Convert(err).Message(), "server"), c.wait
		if errors.Is(cause, spec.ErrBadInput) {
			wait = 0 // only other TLS flags can help
		}
		if awaySince.IsZero() {
			awaySince = time.Now()
			if wait > 0 {
				slog.Warn("waiting for the server", "address", c.address, "timeout", wait, "cause", cause)
			}
		}
		if time.Since(awaySince) >= wait {
			return fmt.Errorf("cannot reach the optimizer service at %s: %s", c.address, cause.Error())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryInterval):
		}
	}
}

func fromStatus(err error) error {
	s, isStatus := status.FromError(err)
	switch {
	case err == nil || !isStatus:
		return err
	case slices.Contains([]codes.Code{codes.InvalidArgument, codes.NotFound, codes.AlreadyExists, codes.Unauthenticated}, s.Code()):
		return spec.BadInput("%s", s.Message())
	}
	return errors.New(s.Message())
}

type runResponse interface{ GetRun() *optimizerv1.Run }

func (c *Client) call(ctx context.Context, rpc func() (runResponse, error)) (seen run.Observation, err error) {
	err = c.patiently(ctx, func(func()) error {
		response, err := rpc()
		seen = decodeRun(response.GetRun())
		return err
	})
	return seen, err
}

// Submit queues a run, or finds the one that the same submission queued before.
func (c *Client) Submit(ctx context.Context, s Submission) (run.Observation, error) {
	if s.Name == "" {
		// With a name, a repetition after a lost reply makes no second run.
		s.Name = newName()
	}
	if err := c.requireSettings(ctx, s.Settings); err != nil {
		return run.Observation{}, err
	}
	var reporter sync.WaitGroup
	defer reporter.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reporter.Go(func() { c.reportWaiting(ctx, s.Name) })
	return c.call(ctx, func() (runResponse, error) {
		return c.api.SubmitRun(ctx, &optimizerv1.SubmitRunRequest{
			Name: s.Name, Problem: s.Problem, Settings: encodeSettings(s.Settings), InitialCsv: s.Initial, ReferenceCsv: s.Reference,
		})
	})
}

// reportWaiting logs why a submission is held up, when it first is and then each minute.
func (c *Client) reportWaiting(ctx context.Context, name string) {
	for pause := time.Second; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		response, _ := c.api.GetRun(ctx, &optimizerv1.GetRunRequest{Name: name}) // the submission reports any fault
		if reason := response.GetRun().GetWaiting(); reason != "" {
			slog.Warn("the submission waits", "run", name, "reason", reason)
			pause = time.Minute
		}
	}
}

// Get returns one run.
func (c *Client) Get(ctx context.Context, name string) (run.Observation, error) {
	return c.call(ctx, func() (runResponse, error) { return c.api.GetRun(ctx, &optimizerv1.GetRunRequest{Name: name}) })
}

// Cancel returns once the run has stopped.
func (c *Client) Cancel(ctx context.Context, name string) (run.Observation, error) {
	return c.call(ctx, func() (runResponse, error) { return c.api.CancelRun(ctx, &optimizerv1.CancelRunRequest{Name: name}) })
}

// Continue queues a run that has ended.
func (c *Client) Continue(ctx context.Context, name string, limits run.Limits) (run.Observation, error) {
	var changed run.Manifest
	if err := changed.ChangeLimits(limits); err != nil {
		return run.Observation{}, err
	}
	if err := c.requireSettings(ctx, changed.Settings); err != nil {
		return run.Observation{}, err
	}
	return c.call(ctx, func() (runResponse, error) {
		return c.api.ContinueRun(ctx, &optimizerv1.ContinueRunRequest{
			Name: name, MaxEvaluations: convertPointer[int64](limits.MaxEvaluations), Tolerance: limits.Tolerance,
			Rarest: limits.Rarest, MaxFailed: limits.MaxFailed,
		})
	})
}

// List returns every run, oldest first.
func (c *Client) List(ctx context.Context) ([]run.Observation, error) {
	all := []run.Observation{}
	err := c.patiently(ctx, func(func()) error {
		response, err := c.api.ListRuns(ctx, &optimizerv1.ListRunsRequest{})
		for _, message := range response.GetRuns() {
			all = append(all, decodeRun(message))
		}
		return err
	})
	return all, err
}

// Watch reports each change of a run, and returns its last state.
func (c *Client) Watch(ctx context.Context, name string, changed func(run.Observation)) (last run.Observation, err error) {
	err = c.patiently(ctx, func(reached func()) error {
		stream, err := c.api.WatchRun(ctx, &optimizerv1.WatchRunRequest{Name: name})
		if err != nil {
			return err
		}
		return receiveAll(stream, func(response *optimizerv1.WatchRunResponse) {
			reached()
			last = decodeRun(response.GetRun())
			changed(last)
		})
	})
	return last, err
}

// Fetch stores a run's result files in dir. None is written until all have arrived.
func (c *Client) Fetch(ctx context.Context, name, dir string) error {
	var files map[string][]byte
	err := c.patiently(ctx, func(func()) error {
		files = map[string][]byte{}
		stream, err := c.api.FetchResult(ctx, &optimizerv1.FetchResultRequest{Name: name})
		if err != nil {
			return err
		}
		return receiveAll(stream, func(response *optimizerv1.FetchResultResponse) {
			files[response.GetFile()] = append(files[response.GetFile()], response.GetData()...)
		})
	})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return spec.BadInput("cannot make the folder for the results: %w", err)
	}
	lock, err := run.Lock(dir)
	if err != nil {
		return err
	}
	defer func() { _ = lock.Unlock() }()
	return run.StoreResults(dir, files)
}

// Delete removes a run that has ended.
func (c *Client) Delete(ctx context.Context, name string) error {
	return c.patiently(ctx, func(func()) error {
		_, err := c.api.DeleteRun(ctx, &optimizerv1.DeleteRunRequest{Name: name})
		return err
	})
}

func receiveAll[T any](stream grpc.ServerStreamingClient[T], each func(*T)) error {
	for {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		each(response)
	}
}
