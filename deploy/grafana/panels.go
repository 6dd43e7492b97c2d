package main

// question is a row of the dashboard.
type question struct {
	title  string
	panels []panel
}

type panel struct {
	// reading says what to conclude from the panel.
	title, reading string
	unit           string
	axis           axis
	queries        []query
}

type query struct{ legend, expression string }

type axis int

const (
	fitted axis = iota
	fromZero
	logarithmic
)

const (
	// ofRun selects the runs chosen at the top.
	ofRun = `{run=~"$run"}`
	// recently is long enough to span a few solves, and short enough to show a change of scale.
	recently = "[30s]"
)

var questions = []question{
	{"Is it converging?", []panel{
		{"Estimated error", "The relative error in the control. A run stops when it reaches the tolerance.", "sci", logarithmic, []query{
			{"{{run}}", "sglscv_run_error_estimate" + ofRun},
			{"{{run}} tolerance", "sglscv_run_tolerance" + ofRun + " > 0"},
		}},
		{"Gradient norm", "The norm of the estimated mean gradient. Every method has it.", "sci", logarithmic, []query{
			{"{{run}}", "sglscv_run_gradient_norm" + ofRun},
		}},
		{"Objective", "The mean cost. It stops changing long before the control does.", "sci", fitted, []query{
			{"{{run}}", "sglscv_run_objective" + ofRun},
		}},
		{"Evaluations", "The gradients spent so far.", "short", fromZero, []query{
			{"{{run}}", "sglscv_run_spent_evaluations" + ofRun},
		}},
	}},
	{"Is the control variate helping?", []panel{
		{"Variance reduction", "Plain sampling would need this many times more solves for the same noise. Near 1, the fit gains nothing.",
			"short", logarithmic, []query{
				{"{{run}}", "sglscv_run_variance_reduction_ratio" + ofRun},
			}},
		{"Space and memory", "The polynomials of the fit, and the gradients fitted. If both stop growing, the run may be at its memory budget.",
			"short", fromZero, []query{
				{"{{run}} polynomials", "sglscv_run_space_size" + ofRun},
				{"{{run}} gradients", "sglscv_run_memory_size" + ofRun},
			}},
		{"Conditioning", "The condition number of the fit. It rises when the memory is too small for the space.", "short", logarithmic, []query{
			{"{{run}}", "sglscv_run_condition_number" + ofRun},
		}},
		{"Corrections", "Since the optimizer started: fits that were not trusted, steps taken back, and entries of the memory drawn again.",
			"short", fromZero, []query{
				{"{{run}} gate trips", "sglscv_run_gate_trips_total" + ofRun},
				{"{{run}} steps undone", "sglscv_run_steps_undone_total" + ofRun},
				{"{{run}} resampled", "sglscv_run_resampled_total" + ofRun},
			}},
	}},
	{"Would more replicas help?", []panel{
		{"Utilization", "More replicas help while these are near 100%. If they are low, the optimizer or the network is the limit.",
			"percentunit", fromZero, []query{
				{"{{instance}}", "rate(sglscv_oracle_busy_seconds_total" + recently + ") / sglscv_oracle_workers"},
			}},
		{"Work and slots", "More replicas help while a batch is wider than the slots, so that evaluations wait.", "short", logarithmic, []query{
			{"{{run}} batch", "sglscv_run_batch_size" + ofRun},
			{"slots", "sum(sglscv_pool_slots)"},
			{"waiting for a slot", "sum(avg_over_time(sglscv_pool_waiting_evaluations" + recently + "))"},
			{"queued on replicas", "sum(avg_over_time(sglscv_oracle_queued_solves" + recently + "))"},
		}},
		{"Throughput", "Solves a second. It should rise with the slots, unless replicas share their cores.", "ops", fromZero, []query{
			{"solves", `sum(rate(sglscv_oracle_solves_total{outcome="ok"}` + recently + "))"},
		}},
		{"Solve time", "The mean on each replica. If it rises as replicas are added, they compete for cores or memory.", "s", fitted, []query{
			{"{{instance}}", "sum by (instance) (rate(sglscv_oracle_solve_duration_seconds_sum" + recently + "))" +
				" / (sum by (instance) (rate(sglscv_oracle_solve_duration_seconds_count" + recently + ")) > 0)"},
		}},
	}},
	{"Is anything failing?", []panel{
		{"Replicas", "As the optimizer sees them. A refused replica has another problem or other credentials.", "none", fromZero, []query{
			{"{{state}}", "sum by (state) (sglscv_pool_replicas)"},
			{"up, with another problem", "sum(sglscv_pool_unused_replicas)"},
			{"scraped", `sum(up{job="oracle"})`},
		}},
		{"Errors and retries", "Solves that fail on a replica, and evaluations that the optimizer asks for again.", "ops", fromZero, []query{
			{"failing on {{instance}}", `sum by (instance) (rate(sglscv_oracle_solves_total{outcome!~"ok|cancelled"}` + recently + "))"},
			{"retried: {{reason}}", "sum by (reason) (rate(sglscv_pool_retries_total" + recently + "))"},
		}},
		{"Failed runs and alerts", "All should be 0. `optimizer get` says why a run waits.", "none", fromZero, []query{
			{"failed runs", `sum(sglscv_runs{status="failed"})`},
			{"waiting runs", "sum(sglscv_run_waiting)"},
			{"alerts {{alertname}}", `count by (alertname) (ALERTS{alertstate="firing"}) or on () vector(0)`},
		}},
		{"Checkpoint age", "The time since a run was last saved.", "s", fromZero, []query{
			{"{{run}}", "sglscv_run_checkpoint_age_seconds" + ofRun},
		}},
	}},
}
