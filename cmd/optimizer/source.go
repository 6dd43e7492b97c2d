package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/outside/command"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/process/footprint"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/oracle"
)

// sourceFlags say where gradients come from: a solver in this process, or servers.
type sourceFlags struct {
	problem string
	command string
	set     []string
	workers int
	pool    pool.Config
}

// source is an open sourceFlags.
type source struct {
	Oracle spec.Oracle
	// Notes are the model's remarks for the user.
	Notes []string
	// Pool is nil if the solver is in this process.
	Pool *pool.Pool
	// Origin is what opens the same source again, from any working directory.
	Origin run.Source
}

func (f *sourceFlags) bind(flags *pflag.FlagSet) {
	f.bindProblem(flags)
	f.bindSolvers(flags)
}

func (f *sourceFlags) bindProblem(flags *pflag.FlagSet) {
	flags.StringVar(&f.problem, "problem", "", "`PROBLEM` to solve: a problem file, or one of "+
		strings.Join(problem.BuiltIn(), ", ")+"; with --oracle, the name of one of its problems")
	flags.StringVar(&f.command, "command", "", "`FILE` that names a program to run for each solve and gives its parameters' laws")
	flags.StringArrayVar(&f.set, "set", nil, "override a constant of the problem with `NAME=VALUE`; repeatable")
}

func (f *sourceFlags) bindSolvers(flags *pflag.FlagSet) {
	flags.IntVar(&f.workers, "workers", 0, "`N` solves at once in this process (default one for each CPU)")
	f.pool.BindFlags(flags)
}

func (f *sourceFlags) resolve() (run.Source, error) {
	origin := run.Source{Problem: f.problem, Command: f.command, Set: f.set, Oracle: f.pool.Addresses}
	switch {
	case origin.Command != "" && (origin.Problem != "" || len(origin.Oracle) > 0):
		return origin, spec.BadInput("--command is the solver, so it excludes --problem and --oracle")
	case origin.Command != "":
		return origin, makeAbsolute(&origin.Command)
	case len(origin.Oracle) > 0:
		return origin, nil
	case origin.Problem == "":
		return origin, spec.BadInput("give --problem (a problem file, or one of %s), --command FILE or --oracle HOST:PORT",
			strings.Join(problem.BuiltIn(), ", "))
	case slices.Contains(problem.BuiltIn(), origin.Problem):
		return origin, nil
	}
	// A missing file is opened as typed, so that a slip gets its suggestion.
	// Any other is not opened yet, since a pipe can be read only once.
	if _, err := os.Stat(origin.Problem); err != nil {
		_, err := problem.Open(origin.Problem)
		return origin, err
	}
	return origin, makeAbsolute(&origin.Problem)
}

func (f *sourceFlags) open(ctx context.Context) (*source, error) {
	origin, err := f.resolve()
	if err != nil {
		return nil, err
	}
	return f.openOrigin(ctx, origin, "")
}

// openFor opens a run's own source, unless the flags name another, and refuses
// a different problem.
func (f *sourceFlags) openFor(ctx context.Context, manifest run.Manifest) (src *source, err error) {
	origin := manifest.Source
	if f.problem != "" || f.command != "" || len(f.pool.Addresses) > 0 {
		origin, err = f.resolve()
		if err != nil {
			return nil, err
		}
	}
	switch {
	case len(origin.Oracle) > 0:
		origin.Problem, origin.Set = cmp.Or(f.problem, manifest.Problem, origin.Problem), f.set
	case len(f.set) > 0:
		origin.Set = f.set
	default:
		origin.Set = manifest.Source.Set
	}
	src, err = f.openOrigin(ctx, origin, manifest.Fingerprint)
	if err != nil {
		return nil, err
	}
	description, err := src.Oracle.Describe(ctx)
	if err == nil {
		err = manifest.CheckProblem(description)
	}
	if err != nil {
		src.Close()
		return nil, err
	}
	return src, nil
}

func (f *sourceFlags) openOrigin(ctx context.Context, origin run.Source, fingerprint string) (*source, error) {
	switch remote := len(origin.Oracle) > 0; {
	case f.workers < 0:
		return nil, spec.BadInput("--workers must be positive, not %d", f.workers)
	case remote && len(origin.Set) > 0:
		return nil, spec.BadInput("--set cannot change a problem on another server: give it to `oracle serve`")
	case remote:
		config := f.pool
		config.Addresses = origin.Oracle
		replicas, err := pool.Dial(ctx, config)
		if err != nil {
			return nil, err
		}
		return &source{Oracle: replicas.Resume(origin.Problem, fingerprint), Pool: replicas, Origin: origin}, nil
	case origin.Command != "" && len(origin.Set) > 0:
		return nil, spec.BadInput("--set needs a --problem; change the constants in the command's file")
	case origin.Command != "":
		model, err := command.Load(origin.Command)
		if err != nil {
			return nil, err
		}
		return &source{Oracle: oracle.Local(model, f.workers), Origin: origin}, nil
	}
	models, err := pde.LoadAll(ctx, []string{origin.Problem}, origin.Set)
	if err != nil {
		return nil, err
	}
	// The method may hold half of the memory, and garbage needs some too.
	const share = 0.4
	workers, err := footprint.Workers(f.workers, models[0].WorkerBytes(), share)
	if err != nil {
		return nil, err
	}
	return &source{Oracle: oracle.Local(models[0], workers), Notes: models[0].Notes(), Origin: origin}, nil
}

// oracleFor gives each of the service's runs its oracle. The name is a client's,
// and so is only ever compared, never opened.
func (s *source) oracleFor(name, fingerprint string) (spec.Oracle, error) {
	if s.Pool != nil {
		return s.Pool.Resume(cmp.Or(name, s.Origin.Problem), fingerprint), nil
	}
	description, err := s.Oracle.Describe(context.Background())
	if err == nil && name != "" && name != description.Name {
		err = spec.BadInput("unknown problem %.100q; this service has only %q", name, description.Name)
	}
	return s.Oracle, err
}

func (s *source) Close() {
	if s.Pool != nil {
		s.Pool.Close()
	}
}
