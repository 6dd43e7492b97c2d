package run

import (
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sglscv/sglscv/internal/engine"
)

// Phase is a run's place in its life, as metrics and the service name it.
type Phase string

// The phases. A run that was cancelled has the status "interrupted" in its results.
const (
	Queued    Phase = "queued"
	Running   Phase = "running"
	Converged Phase = Phase(engine.Converged)
	Budget    Phase = Phase(engine.Budget)
	Cancelled Phase = "cancelled"
	Failed    Phase = Phase(engine.Failed)
)

var phases = []Phase{Queued, Running, Converged, Budget, Cancelled, Failed}

// Active reports whether the run has yet to end.
func (p Phase) Active() bool { return p == Queued || p == Running }

// Observation is what can be seen of a run from outside.
type Observation struct {
	Name    string    `json:"name"`
	Problem string    `json:"problem"`
	Phase   Phase     `json:"status"`
	Reason  string    `json:"reason,omitempty"`
	Created time.Time `json:"created"`
	Status
	Settings engine.Settings `json:"settings"`
	// Verdict is nil until the run has ended with a result.
	Verdict *Verdict `json:"verdict,omitempty"`
}

// maxObservedRuns bounds the `run` label however many runs a service holds.
const maxObservedRuns = 50

// maxReasonLength keeps a solver's message within what Prometheus servers accept as a label.
const maxReasonLength = 500

type series struct {
	desc  *prometheus.Desc
	kind  prometheus.ValueType
	value func(Observation) Number
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("sglscv_run_"+name, help, append([]string{"run"}, labels...), nil)
}

func gauge(name, help string, value func(Observation) Number) series {
	return series{describe(name, help), prometheus.GaugeValue, value}
}

// counter starts at 0 in each process. Going on from a checkpoint's count could
// step backwards, which Prometheus would take for a burst of work.
func counter(name, help string, count func(Figures) int) series {
	return series{describe(name, help), prometheus.CounterValue, func(o Observation) Number {
		return Number(count(o.Figures) - count(o.Start))
	}}
}

var (
	runsDesc   = prometheus.NewDesc("sglscv_runs", "Runs in each status.", []string{"status"}, nil)
	infoDesc   = describe("info", "The run's problem and method; always 1.", "problem", "method")
	statusDesc = describe("status", "1 for the run's status and 0 for the others.", "status")
	timeDesc   = describe("phase_seconds_total", "Wall time spent on the oracle, the method and records.", "phase")
	reasonDesc = describe("waiting_reason", "Why the run waits; always 1.", "reason")
	ageDesc    = describe("checkpoint_age_seconds", "Time since the last checkpoint of a running run.")

	runSeries = []series{
		gauge("spent_evaluations", "Evaluations since the run began.", func(o Observation) Number { return Number(o.Evaluations) }),
		gauge("budget_evaluations", "Most evaluations allowed.", func(o Observation) Number { return Number(o.Settings.MaxEvaluations) }),
		gauge("tolerance", "Estimated error at which the run stops.", func(o Observation) Number { return Number(o.Settings.Tolerance) }),
		gauge("objective", "Estimated mean cost.", func(o Observation) Number { return o.Objective }),
		gauge("objective_standard_error", "Standard error of the objective.", func(o Observation) Number { return o.ObjectiveError }),
		gauge("gradient_norm", "Norm of the estimated mean gradient.", func(o Observation) Number { return o.GradientNorm }),
		gauge("error_estimate", "Estimated relative error in the control.", func(o Observation) Number { return o.ErrorEstimate }),
		gauge("variance_reduction_ratio", "Variance of the gradient over that left by the control variate.",
			func(o Observation) Number { return o.VarianceRatio }),
		gauge("space_size", "Polynomials in the fit.", func(o Observation) Number { return Number(o.SpaceSize) }),
		gauge("memory_size", "Gradients stored.", func(o Observation) Number { return Number(o.MemorySize) }),
		gauge("condition_number", "Condition number of the fit.", func(o Observation) Number { return o.Condition }),
		gauge("batch_size", "Evaluations in the last round.", func(o Observation) Number { return Number(o.BatchSize) }),
		gauge("waiting", "1 if the run gets no answers from its oracles, else 0.", func(o Observation) Number { return Number(min(len(o.Waiting), 1)) }),
		counter("evaluations_total", "Gradients evaluated.", func(f Figures) int { return f.Evaluations }),
		counter("rounds_total", "Rounds of evaluations finished.", func(f Figures) int { return f.Rounds }),
		counter("resampled_total", "Stored gradients drawn again.", func(f Figures) int { return f.Resampled }),
		counter("gate_trips_total", "Fits refused as ill-conditioned.", func(f Figures) int { return f.GateTrips }),
		counter("steps_undone_total", "Steps taken back.", func(f Figures) int { return f.StepsUndone }),
		{describe("retries_total", "Requests repeated."), prometheus.CounterValue, func(o Observation) Number { return Number(o.Retries) }},
	}
)

// Collector exports the runs that it returns, the most important first. It is
// called at each scrape.
type Collector func() []Observation

// Describe implements prometheus.Collector.
func (Collector) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{runsDesc, infoDesc, statusDesc, timeDesc, reasonDesc, ageDesc} {
		descs <- desc
	}
	for _, s := range runSeries {
		descs <- s.desc
	}
}

// Collect implements prometheus.Collector.
func (c Collector) Collect(metrics chan<- prometheus.Metric) {
	counts := map[Phase]float64{}
	for i, o := range c() {
		counts[o.Phase]++
		if i < maxObservedRuns {
			collectRun(metrics, o)
		}
	}
	for _, phase := range phases {
		metrics <- prometheus.MustNewConstMetric(runsDesc, prometheus.GaugeValue, counts[phase], string(phase))
	}
}

func collectRun(metrics chan<- prometheus.Metric, o Observation) {
	valid := func(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }
	send := func(desc *prometheus.Desc, kind prometheus.ValueType, value float64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(desc, kind, value, append([]string{valid(o.Name)}, labels...)...)
	}
	send(infoDesc, prometheus.GaugeValue, 1, valid(o.Problem), o.Settings.Method)
	for _, phase := range phases {
		value := 0.0
		if phase == o.Phase {
			value = 1
		}
		send(statusDesc, prometheus.GaugeValue, value, string(phase))
	}
	send(timeDesc, prometheus.CounterValue, o.Seconds.Oracle-o.Start.Seconds.Oracle, "oracle")
	send(timeDesc, prometheus.CounterValue, o.Seconds.Method-o.Start.Seconds.Method, "method")
	send(timeDesc, prometheus.CounterValue, o.Seconds.Recording-o.Start.Seconds.Recording, "recording")
	if o.Waiting != "" {
		send(reasonDesc, prometheus.GaugeValue, 1, valid(fmt.Sprintf("%.*s", maxReasonLength, o.Waiting)))
	}
	if o.Phase == Running && !o.SavedAt.IsZero() {
		send(ageDesc, prometheus.GaugeValue, time.Since(o.SavedAt).Seconds())
	}
	for _, s := range runSeries {
		if value := s.value(o); value.Known() {
			send(s.desc, s.kind, float64(value))
		}
	}
}
