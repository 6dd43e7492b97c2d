package methodtest

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/lscv"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/rivals"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

var constructors = map[string]engine.Constructor{
	"lscv-fixed": lscv.NewFixed, "lscv-variable": lscv.NewVariable, "sgd": rivals.NewSGD,
	"adam": rivals.NewAdam, "saga": rivals.NewSAGA, "gd": rivals.NewGD, "lbfgs": rivals.NewLBFGS,
}

// reborn is saved and loaded into a new method before every round. It also asks
// twice, and cuts the rounds that may be cut.
type reborn struct {
	method.Method
	t     *testing.T
	build func() (method.Method, error)
}

func (r *reborn) Ask(limits method.Limits) []method.Request {
	var saved bytes.Buffer
	fresh, err := r.build()
	if err == nil {
		err = snapshot.Save(&saved, r.Snapshot)
	}
	if err == nil {
		err = snapshot.Load(&saved, fresh.Snapshot)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	r.Method = fresh
	if requests := fresh.Ask(method.Limits{Remaining: min(limits.Remaining, 7), Capacity: 3}); len(requests) > 0 {
		return requests
	}
	return fresh.Ask(limits)
}

// outcome prints every bit of a state.
func outcome(r engine.Result) string { return fmt.Sprintf("%d %+v", r.Evaluations, r.State) }

func TestRestoringAtEveryRoundChangesNoBit(t *testing.T) {
	type trial struct {
		problem *problem
		text    string
	}
	var trials []trial
	for _, text := range slices.Sorted(maps.Keys(variants)) {
		trials = append(trials, trial{plain(), text})
	}
	// These take steps back, and search along lines.
	for _, name := range []string{"lscv-variable", "saga", "gd", "lbfgs"} {
		trials = append(trials, trial{flat(), `'method':'` + name + `'`})
	}
	trials = append(trials, trial{plain(), `'method':'lbfgs','risk':'cvar:0.8','batch':5`},
		trial{measured(false), `'method':'gd','risk':'cvar:0.8','batch':7`}, trial{measured(true), `'method':'saga'`})
	for i, c := range trials {
		if testing.Short() && i%4 != 0 {
			continue
		}
		s := settings(t, c.text)
		s.MaxEvaluations, s.Seed = 600, 3
		want, err := engine.Minimize(t.Context(), c.problem, s)
		if err != nil {
			t.Fatal(err)
		}
		// A resumed run is built from the settings that the first one filled in.
		s = want.Settings
		s.Constructor = func(setup method.Setup) (method.Method, error) {
			r := &reborn{t: t, build: func() (method.Method, error) { return constructors[s.Method](setup) }}
			r.Method, err = r.build()
			return r, err
		}
		got, err := engine.Minimize(t.Context(), c.problem, s)
		if err != nil || outcome(got) != outcome(want) {
			t.Errorf("%s: %v\ngot  %s\nwant %s", c.text, err, outcome(got), outcome(want))
		}
	}
}
