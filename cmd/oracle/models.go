package main

import (
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/process/footprint"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// source is one kind of model, with the flags that name such models.
type source interface {
	bindFlags(flags *pflag.FlagSet)
	// files are the YAML files that its flags name.
	files() []string
	// load returns no models if its flags were not used.
	load(ctx context.Context) ([]oracle.Model, error)
}

type sources []source

func bindSources(flags *pflag.FlagSet) sources {
	all := sources{new(problemFiles), new(umbridgeFiles), new(commandFiles)}
	for _, s := range all {
		s.bindFlags(flags)
	}
	return all
}

func (all sources) load(ctx context.Context) ([]oracle.Model, error) {
	var models []oracle.Model
	for _, s := range all {
		more, err := s.load(ctx)
		if err != nil {
			return nil, err
		}
		models = append(models, more...)
	}
	if len(models) == 0 {
		return nil, spec.BadInput("no problem is given; use --problem with a file or one of %s, or else --command or --umbridge", strings.Join(problem.BuiltIn(), ", "))
	}
	return models, nil
}

func (all sources) files() (paths []string) {
	for _, s := range all {
		paths = append(paths, s.files()...)
	}
	return paths
}

// fitWorkers lowers the number of workers to what the memory holds. A worker keeps a workspace for each model.
func fitWorkers(asked int, models []oracle.Model) (int, error) {
	const share = 0.8 // of the memory; the rest is for waiting requests and garbage
	var bytes int64
	for _, model := range models {
		if m, ok := model.(*pde.Model); ok {
			bytes += m.WorkerBytes()
		}
	}
	return footprint.Workers(asked, bytes, share)
}

type problemFiles struct{ problems, set []string }

func (p *problemFiles) bindFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&p.problems, "problem", nil, "`PROBLEM` file, or one of "+strings.Join(problem.BuiltIn(), ", "))
	flags.StringArrayVar(&p.set, "set", nil, "override a problem's constant, as `NAME=VALUE`; repeatable")
}

func (p *problemFiles) files() []string {
	return slices.DeleteFunc(slices.Clone(p.problems), func(name string) bool { return slices.Contains(problem.BuiltIn(), name) })
}

func (p *problemFiles) load(ctx context.Context) ([]oracle.Model, error) {
	if len(p.problems) == 0 {
		if len(p.set) > 0 {
			return nil, spec.BadInput("--set needs a --problem")
		}
		return nil, nil
	}
	loaded, err := pde.LoadAll(ctx, p.problems, p.set)
	if err != nil {
		return nil, err
	}
	var models []oracle.Model
	for _, model := range loaded {
		for _, note := range model.Notes() {
			slog.Warn(note, "problem", model.Describe().Name)
		}
		models = append(models, model)
	}
	return models, nil
}
