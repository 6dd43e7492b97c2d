package pool

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
)

func metric(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("sglscv_pool_"+name, help, labels, nil)
}

var (
	replicasMetric    = metric("replicas", "Replicas, by state.", "state")
	unusedMetric      = metric("unused_replicas", "Replicas that are up, but have the problem of no current run.")
	slotsMetric       = metric("slots", "Solves that the replicas which are up can run at once.")
	busyMetric        = metric("busy_slots", "Slots that hold a call.")
	waitingMetric     = metric("waiting_evaluations", "Evaluations that wait for a free slot.")
	retriesMetric     = metric("retries_total", "Evaluations asked for again after a fault.", "reason")
	hedgesMetric      = metric("hedges_total", "Evaluations copied to a second replica because the first was slow.")
	upMetric          = metric("replica_up", "1 if the replica is in use, else 0.", "replica")
	evaluationsMetric = metric("replica_evaluations_total", "Evaluations taken from the replica.", "replica")
	failuresMetric    = metric("replica_failures_total", "Evaluations that the replica was sent and did not give.", "replica")

	retryReasons = map[string][]fault{
		"lost": {unsent, lost, changed, unavailable}, "shed": {shed, oversized}, "timeout": {timedOut, cutOff}, "failed": {failed, invalid},
	}
)

// collector reads the pool when scraped, so a replica's series leave with it.
type collector struct{ pool *Pool }

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{
		replicasMetric, unusedMetric, slotsMetric, busyMetric, waitingMetric, retriesMetric, hedgesMetric, upMetric, evaluationsMetric, failuresMetric,
	} {
		out <- description
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	for _, m := range c.pool.measure() {
		out <- m
	}
}

func (p *Pool) measure() []prometheus.Metric {
	var all []prometheus.Metric
	gauge := func(d *prometheus.Desc, value int, labels ...string) {
		all = append(all, prometheus.MustNewConstMetric(d, prometheus.GaugeValue, float64(value), labels...))
	}
	counter := func(d *prometheus.Desc, value int, labels ...string) {
		all = append(all, prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(value), labels...))
	}
	p.mu.Lock()
	defer p.mu.Unlock()

	states := map[string]int{"up": 0, "down": 0, "refused": 0}
	unused, slots, busy, waiting := 0, 0, 0, 0
	for _, r := range p.replicas {
		if !p.counts(r) {
			continue
		}
		state, inUse := p.standing(r), 0
		states[state]++
		if state == "up" {
			inUse = 1
			slots += r.slots
			busy += r.busy
			if len(p.runs) > 0 && !slices.ContainsFunc(p.runs, func(o *Oracle) bool { _, found := r.find(o.problem.name); return found }) {
				unused++
			}
		}
		gauge(upMetric, inUse, r.address.String())
		counter(evaluationsMetric, r.evaluations, r.address.String())
		counter(failuresMetric, r.failures, r.address.String())
	}
	for state, count := range states {
		gauge(replicasMetric, count, state)
	}
	for _, o := range p.runs {
		for _, j := range o.jobs {
			waiting += len(j.queue) + len(j.suspects)
		}
	}
	gauge(unusedMetric, unused)
	gauge(slotsMetric, slots)
	gauge(busyMetric, busy)
	gauge(waitingMetric, waiting)
	for reason, faults := range retryReasons {
		total := 0
		for _, f := range faults {
			total += p.retries[f]
		}
		counter(retriesMetric, total, reason)
	}
	counter(hedgesMetric, p.hedges)
	return all
}

// standing is the state label of r, which also depends on the current runs.
func (p *Pool) standing(r *replica) string {
	differs := func(o *Oracle) bool {
		theirs, found := r.find(o.problem.name)
		return found && theirs.identity != o.problem
	}
	outOfService := func(o *Oracle) bool { return r.statsOf[o.problem] != nil && r.statsOf[o.problem].outage != nil }
	switch {
	case r.state == refused || r.state == up && slices.ContainsFunc(p.runs, differs):
		return "refused"
	case r.state == up && !slices.ContainsFunc(p.runs, outOfService):
		return "up"
	}
	return "down"
}
