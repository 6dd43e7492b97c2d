package oracle

import (
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

var errPanic = errors.New("the solver panicked")

type panicError struct {
	cause any
	stack []byte
}

func (e *panicError) Error() string { return fmt.Sprintf("%v: %v", errPanic, e.cause) }
func (e *panicError) Unwrap() error { return errPanic }

// failureLog logs the first failed solves and then one a minute. An optimizer
// that tries too long a step may fail thousands in a row.
type failureLog struct {
	logger         *slog.Logger
	count          atomic.Int64
	errors, panics rate.Sometimes
}

func newFailureLog(logger *slog.Logger) *failureLog {
	return &failureLog{
		logger: logger,
		errors: rate.Sometimes{First: 3, Interval: time.Minute},
		panics: rate.Sometimes{First: 1, Interval: time.Minute},
	}
}

func (l *failureLog) record(problem string, y []float64, err error) {
	count := l.count.Add(1)
	if panicked, ok := errors.AsType[*panicError](err); ok {
		l.panics.Do(func() { l.logger.Error(err.Error(), "y", y, "failures", count, "stack", string(panicked.stack)) })
		return
	}
	l.errors.Do(func() { l.logger.Warn("a solve failed", "problem", problem, "y", y, "error", err, "failures", count) })
}
