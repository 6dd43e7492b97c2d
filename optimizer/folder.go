package optimizer

import (
	"context"
	"errors"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
)

// MinimizeIn is [Minimize] with its checkpoints and result files in the folder
// dir, as `optimizer run --out` keeps them. If dir holds a run, it goes on from
// there, however that run was stopped. The problem and the settings must then be
// the same but for Tolerance, MaxEvaluations, Rarest, MaxFailed and OnProgress; the
// run keeps its Initial and MemoryBudget. Give the problem a Fingerprint, or a change
// to its equation goes unnoticed. Notes and warnings go to slog's default logger.
func MinimizeIn(ctx context.Context, dir string, oracle Oracle, settings Settings) (result Result, err error) {
	if oracle == nil {
		return Result{}, spec.BadInput("the oracle is nil")
	}
	folder, err := claim(dir, settings.internal())
	if err != nil {
		return Result{}, err
	}
	defer func() { err = folder.CloseAfter(err) }()
	if remote, ok := oracle.(replicas); ok {
		folder.Manifest.Source = remote.source // so that `optimizer resume` works too
	}
	options := run.Options{CheckpointInterval: run.DefaultCheckpointInterval}
	if settings.OnProgress != nil {
		options.OnRound = func(p engine.Progress) { settings.OnProgress(newProgress(p)) }
	}
	r, err := folder.Prepare(ctx, oracle, options)
	if err != nil {
		return Result{}, err
	}
	summary, err := r.Execute(ctx)
	if summary.Status == engine.Interrupted {
		err = errors.Join(ctx.Err(), err)
	}
	return newResult(r.Result(), settings), err
}

func claim(dir string, settings engine.Settings) (*run.Folder, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	if !run.HoldsRun(dir) {
		return run.Create(dir, run.Manifest{Settings: settings}, false)
	}
	folder, err := run.Open(dir)
	if err != nil {
		return nil, err
	}
	// Prepare compares these with the checkpoint's before it stores them.
	settings.MemoryBudget = folder.Manifest.Settings.MemoryBudget
	folder.Manifest.Settings = settings.WithDefaults()
	return folder, nil
}
