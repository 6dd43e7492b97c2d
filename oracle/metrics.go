package oracle

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/codes"
)

type outcome string

const (
	solveOK          outcome = "ok"
	solveInvalid     outcome = "invalid"
	solveFailed      outcome = "failed"
	solveUnavailable outcome = "unavailable"
	solvePanicked    outcome = "panic"
	solveCancelled   outcome = "cancelled"
)

type metrics struct {
	solves    *prometheus.CounterVec
	solveTime *prometheus.HistogramVec
	requests  *prometheus.CounterVec
	queued    prometheus.Gauge
	queueWait prometheus.Histogram
	busy      busyClock
}

func newMetrics(registry prometheus.Registerer, problems []string, workers int) (*metrics, error) {
	// From 10 µs to 3 hours.
	buckets := prometheus.ExponentialBuckets(1e-5, 2, 31)
	m := &metrics{
		solves: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sglscv_oracle_solves_total", Help: "Solves that ended, by outcome.",
		}, []string{"problem", "outcome"}),
		solveTime: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "sglscv_oracle_solve_duration_seconds", Help: "Time of a successful solve.", Buckets: buckets,
		}, []string{"problem"}),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sglscv_oracle_requests_total", Help: "Calls that ended, by gRPC status code.",
		}, []string{"method", "code"}),
		queued: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "sglscv_oracle_queued_solves", Help: "Solves that were accepted and have not begun.",
		}),
		queueWait: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "sglscv_oracle_queue_wait_seconds", Help: "Time from a call's arrival to its first solve.", Buckets: buckets,
		}),
	}
	for _, name := range problems {
		m.solveTime.WithLabelValues(name)
		for _, result := range []outcome{solveOK, solveInvalid, solveFailed, solveUnavailable, solvePanicked, solveCancelled} {
			m.solves.WithLabelValues(name, string(result))
		}
	}
	if registry == nil {
		return m, nil
	}
	for _, collector := range []prometheus.Collector{
		m.solves, m.solveTime, m.requests, m.queued, m.queueWait,
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "sglscv_oracle_workers", Help: "Solves that can run at once.",
		}, func() float64 { return float64(workers) }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "sglscv_oracle_busy_workers", Help: "Solves that are running.",
		}, func() float64 { running, _ := m.busy.read(); return float64(running) }),
		prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "sglscv_oracle_busy_seconds_total", Help: "Time spent solving, summed over workers, running solves included.",
		}, func() float64 { _, seconds := m.busy.read(); return seconds }),
	} {
		if err := registry.Register(collector); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *metrics) addMethod(name string) {
	for _, code := range []codes.Code{
		codes.OK, codes.Canceled, codes.InvalidArgument, codes.DeadlineExceeded,
		codes.NotFound, codes.ResourceExhausted, codes.FailedPrecondition, codes.Unimplemented, codes.Unavailable,
	} {
		m.requests.WithLabelValues(name, code.String())
	}
}

func (m *metrics) observe(problem string, result outcome, took time.Duration) {
	m.solves.WithLabelValues(problem, string(result)).Inc()
	if result == solveOK {
		m.solveTime.WithLabelValues(problem).Observe(took.Seconds())
	}
}

// busyClock integrates the number of running solves over time, so that its rate
// is right even while an hour-long solve has not ended.
type busyClock struct {
	mu      sync.Mutex
	running int
	seconds float64
	updated time.Time
}

func (c *busyClock) advance(change int) (now time.Time, running int, seconds float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now = time.Now()
	c.seconds += float64(c.running) * now.Sub(c.updated).Seconds()
	c.running += change
	c.updated = now
	return now, c.running, c.seconds
}

func (c *busyClock) begin() time.Time {
	now, _, _ := c.advance(1)
	return now
}

func (c *busyClock) end(start time.Time) time.Duration {
	now, _, _ := c.advance(-1)
	return now.Sub(start)
}

func (c *busyClock) read() (running int, seconds float64) {
	_, running, seconds = c.advance(0)
	return running, seconds
}
