package service

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	optimizerv1 "github.com/sglscv/sglscv/proto/sglscv/optimizer/v1"
)

// MaxUploadBytes holds a control file of a million rows.
const MaxUploadBytes = 80 << 20

const (
	maxMessageBytes = 2*MaxUploadBytes + 1<<20
	chunkBytes      = 1 << 20
	watchInterval   = 250 * time.Millisecond
)

// NewServer returns a gRPC server that offers the service.
func (s *Service) NewServer(options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(append(options, grpc.MaxRecvMsgSize(maxMessageBytes))...)
	optimizerv1.RegisterOptimizerServiceServer(server, handlers{s: s})
	return server
}

type handlers struct {
	optimizerv1.UnimplementedOptimizerServiceServer
	s *Service
}

// answer returns the run as it stands after a call that gave err.
func (h handlers) answer(name string, err error) (*optimizerv1.Run, error) {
	if err != nil {
		return nil, h.toStatus(err)
	}
	seen, _, err := h.s.get(name)
	if err != nil {
		return nil, err
	}
	return encodeRun(seen), nil
}

func (h handlers) toStatus(err error) error {
	switch _, isStatus := status.FromError(err); {
	case errors.Is(err, spec.ErrBadInput):
		return status.Error(codes.InvalidArgument, err.Error())
	case err != nil && h.s.serving.Err() != nil:
		return errStopping
	case isStatus:
		return err
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return status.FromContextError(err).Err()
	}
	return status.Error(codes.Internal, err.Error())
}

func (h handlers) SubmitRun(ctx context.Context, request *optimizerv1.SubmitRunRequest) (*optimizerv1.SubmitRunResponse, error) {
	// A wait for the oracles must not hold up the server's shutdown.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(h.s.serving, cancel)()
	name := cmp.Or(request.GetName(), newName())
	err := h.s.submit(ctx, Submission{
		Name: name, Problem: request.GetProblem(), Settings: decodeSettings(request.GetSettings()),
		Initial: request.GetInitialCsv(), Reference: request.GetReferenceCsv(),
	})
	message, err := h.answer(name, err)
	return &optimizerv1.SubmitRunResponse{Run: message}, err
}

func (h handlers) ListRuns(context.Context, *optimizerv1.ListRunsRequest) (*optimizerv1.ListRunsResponse, error) {
	response := &optimizerv1.ListRunsResponse{}
	for _, seen := range h.s.observeAll() {
		response.Runs = append(response.Runs, encodeRun(seen))
	}
	return response, nil
}

func (h handlers) GetRun(_ context.Context, request *optimizerv1.GetRunRequest) (*optimizerv1.GetRunResponse, error) {
	message, err := h.answer(request.GetName(), nil)
	return &optimizerv1.GetRunResponse{Run: message}, err
}

func (h handlers) CancelRun(ctx context.Context, request *optimizerv1.CancelRunRequest) (*optimizerv1.CancelRunResponse, error) {
	message, err := h.answer(request.GetName(), h.s.cancel(ctx, request.GetName()))
	return &optimizerv1.CancelRunResponse{Run: message}, err
}

func (h handlers) ContinueRun(_ context.Context, request *optimizerv1.ContinueRunRequest) (*optimizerv1.ContinueRunResponse, error) {
	err := h.s.resume(request.GetName(), run.Limits{
		MaxEvaluations: convertPointer[int](request.MaxEvaluations), Tolerance: request.Tolerance,
		Rarest: request.Rarest, MaxFailed: request.MaxFailed,
	})
	message, err := h.answer(request.GetName(), err)
	return &optimizerv1.ContinueRunResponse{Run: message}, err
}

func (h handlers) DeleteRun(_ context.Context, request *optimizerv1.DeleteRunRequest) (*optimizerv1.DeleteRunResponse, error) {
	return &optimizerv1.DeleteRunResponse{}, h.toStatus(h.s.delete(request.GetName()))
}

func (h handlers) WatchRun(request *optimizerv1.WatchRunRequest, stream optimizerv1.OptimizerService_WatchRunServer) error {
	var last *optimizerv1.Run
	for {
		seen, ended, err := h.s.get(request.GetName())
		if err != nil {
			return err
		}
		if message := encodeRun(seen); !proto.Equal(message, last) {
			last = message
			if err := stream.Send(&optimizerv1.WatchRunResponse{Run: message}); err != nil {
				return err
			}
		}
		if !seen.Phase.Active() {
			return nil
		}
		select {
		case <-ended:
		case <-time.After(watchInterval):
		case <-h.s.serving.Done():
			return errStopping
		case <-stream.Context().Done():
			return h.toStatus(stream.Context().Err())
		}
	}
}

func (h handlers) FetchResult(request *optimizerv1.FetchResultRequest, stream optimizerv1.OptimizerService_FetchResultServer) error {
	files, err := h.s.openResults(request.GetName())
	defer func() {
		for _, file := range files {
			_ = file.Close()
		}
	}()
	for i := 0; i < len(files) && err == nil; i++ {
		err = sendFile(stream, files[i])
	}
	return h.toStatus(err)
}

func sendFile(stream optimizerv1.OptimizerService_FetchResultServer, file *os.File) error {
	for {
		data, err := io.ReadAll(io.LimitReader(file, chunkBytes))
		if err != nil || len(data) == 0 {
			return err
		}
		if err := stream.Send(&optimizerv1.FetchResultResponse{File: filepath.Base(file.Name()), Data: data}); err != nil {
			return err
		}
	}
}

// openResults opens them all at once, so that they belong together even if the
// run is continued while they are sent. The caller closes them, even after an error.
func (s *Service) openResults(name string) (files []*os.File, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	j, err := s.find(name)
	if err != nil {
		return nil, err
	}
	if j.seen.Phase.Active() {
		return nil, status.Errorf(codes.FailedPrecondition, "the run %q is %s; wait for its end, or cancel it to get the best result so far", name, j.seen.Phase)
	}
	for _, result := range run.ResultFiles() {
		file, err := os.Open(filepath.Join(j.dir, result))
		switch {
		case err == nil:
			files = append(files, file)
		case !errors.Is(err, fs.ErrNotExist):
			return files, err
		case result == run.ResultFile:
			return files, status.Errorf(codes.FailedPrecondition, "the run %q has no results: %s", name, j.seen.Reason)
		}
	}
	return files, nil
}
