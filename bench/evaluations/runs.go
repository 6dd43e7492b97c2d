package main

import (
	"context"
	"errors"
	"io/fs"
	"log"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/runs/compare"
	"github.com/sglscv/sglscv/internal/text/table"
	"github.com/sglscv/sglscv/oracle"
)

type problem struct {
	model *pde.Model
	// reference is nil if testdata has none.
	reference []float64
}

// load takes a problem's name and its settings, separated by spaces.
func load(name string) *problem {
	words := strings.Fields(name)
	model, err := pde.Load("testdata/problems/"+words[0]+".yaml", words[1:])
	if err != nil {
		log.Fatal(err)
	}
	p := &problem{model: model}
	p.readReference(strings.Join(words, "-"))
	return p
}

func (p *problem) readReference(name string) {
	var err error
	p.reference, err = table.Control(p.model.Describe()).Read("testdata/reference/" + name + ".minimizer.csv")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		log.Fatal(err)
	}
}

// ensureReference falls back on a tighter run with a seed of its own.
func (p *problem) ensureReference(tolerance float64) {
	if p.reference != nil {
		return
	}
	result, err := engine.Minimize(context.Background(), oracle.Local(p.model, 0), engine.Settings{Tolerance: tolerance, Multilevel: engine.MultilevelOff})
	if err != nil || result.Status != engine.Converged {
		log.Fatalf("the reference run ended as %q: %v", result.Status, err)
	}
	p.reference = result.Control
}

// run solves on one level, with one worker, for each of the seeds from 1. A run stops early at
// the true error stopAt.
func (p *problem) run(seeds int, settings engine.Settings, stopAt float64) []engine.Result {
	// The tables count the solves of one level.
	settings.Multilevel = engine.MultilevelOff
	space := hilbert.New(p.model.Describe())
	settings.Reference, settings.Multilevel = p.reference, engine.MultilevelOff
	settings.OnRound = func(progress engine.Progress) error {
		if space.Distance(progress.Control, p.reference) < stopAt*space.Norm(p.reference) {
			return engine.ErrStop
		}
		return nil
	}
	results := make([]engine.Result, seeds)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range results {
		own := settings
		own.Seed = uint64(i + 1)
		group.Go(func() (err error) {
			results[i], err = engine.Minimize(context.Background(), oracle.Local(p.model, 1), own)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		log.Fatal(err)
	}
	return results
}

type figure func(engine.Result) float64

func finalError(r engine.Result) float64 { return r.Error }

// curve lets a result be scored by the code that scores the rivals.
func curve(r engine.Result) (run compare.Run) {
	for _, record := range r.History {
		run.Curve = append(run.Curve, compare.Point{Evaluations: record.Evaluations, Error: record.Error})
	}
	return run
}

// needed is the count from which on the error stayed within err.
func needed(err float64) figure {
	return func(r engine.Result) float64 { return curve(r).Needed(err) }
}

func rounds(r engine.Result) float64 { return float64(r.Rounds) }

// figures returns one figure of each run, sorted.
func figures(runs []engine.Result, of figure) []float64 {
	var values []float64
	for _, r := range runs {
		values = append(values, of(r))
	}
	slices.Sort(values)
	return values
}

func median(runs []engine.Result, of figure) float64 { return figures(runs, of)[len(runs)/2] }
