package methodtest

import (
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/text/table"
	"github.com/sglscv/sglscv/oracle"
)

func TestThePapersSettingsReachTheirErrors(t *testing.T) {
	const variable = `'method':'lscv-variable','levels':[2,5,8,11,14,17],'step':'1/(2.3e-4*m+4.7e-3)',`
	for name, c := range map[string]struct {
		problem, text string
		want          float64
	}{
		"variable, arcsine": {"contaminant", variable + `'sampling':'arcsine','max_evals':12000`, 1e-4},
		"variable, optimal": {"contaminant", variable + `'sampling':'optimal','max_evals':16000`, 1e-4},
		"fixed":             {"contaminant", `'method':'lscv-fixed','level':9,'step':'40','max_evals':12000`, 2e-3},
		"one parameter":     {"diffusion-eigen", `'method':'lscv-fixed','level':20,'step':'0.1146','max_evals':5000`, 1e-9},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() {
				t.Skip("five long runs")
			}
			t.Parallel()
			model, err := pde.Load(c.problem, nil)
			if err != nil {
				t.Fatal(err)
			}
			s, d := settings(t, c.text), model.Describe()
			s.Reference, err = table.Control(d).Read("../../../testdata/reference/" + c.problem + ".minimizer.csv")
			if err != nil {
				t.Fatal(err)
			}
			// The median of five is within the mark as soon as three are.
			var errors []float64
			for s.Seed = 1; s.Seed <= 5; s.Seed++ {
				r, err := engine.Minimize(t.Context(), oracle.Local(model, 1), s)
				if err != nil {
					t.Fatal(err)
				}
				if (r.Resampled > 0) != (s.Sampling == "optimal") {
					t.Errorf("%d entries were resampled", r.Resampled)
				}
				errors = append(errors, r.Error)
				if slices.Sort(errors); len(errors) >= 3 && errors[2] <= c.want {
					return
				}
			}
			t.Errorf("the median of %.1e is above %v", errors, c.want)
		})
	}
}
