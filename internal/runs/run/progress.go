package run

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"

	"github.com/sglscv/sglscv/internal/text/plain"
)

const (
	redrawInterval = 100 * time.Millisecond
	// Log lines come ever more rarely, so that a run of hours stays readable.
	firstLogInterval = time.Second
	lastLogInterval  = time.Minute
	clearLine        = "\x1b[K"
)

// ShowProgress keeps one line up to date if w is a terminal, and otherwise logs,
// until stop is called.
func ShowProgress(w io.Writer, log *slog.Logger, observe func() Observation) (stop func()) {
	if !log.Enabled(context.Background(), slog.LevelInfo) {
		return func() {}
	}
	show := func() { logProgress(log, observe()) }
	finish, interval, longest := show, firstLogInterval, lastLogInterval
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		show = func() { redraw(file, progressLine(observe())) }
		finish = func() { fmt.Fprint(file, clearLine) }
		interval, longest = redrawInterval, redrawInterval
	}
	done := make(chan struct{})
	var shower sync.WaitGroup
	shower.Go(func() {
		for {
			select {
			case <-done:
				finish()
				return
			case <-time.After(interval):
				show()
				interval = min(2*interval, longest)
			}
		}
	})
	return func() {
		close(done)
		shower.Wait()
	}
}

// redraw leaves the cursor at the start of the line, so that a log line replaces it.
func redraw(terminal *os.File, line string) {
	if width, _, err := term.GetSize(int(terminal.Fd())); err == nil && width > 1 {
		line = fmt.Sprintf("%.*s", width-1, line)
	}
	fmt.Fprint(terminal, line, clearLine, "\r")
}

func progressLine(o Observation) string {
	if o.Waiting != "" {
		return "waiting: " + plain.Line(o.Waiting)
	}
	if o.Phase != Running {
		return string(o.Phase)
	}
	line := fmt.Sprintf("%s of %s evaluations", humanize.Comma(int64(o.Evaluations)), humanize.Comma(int64(o.Settings.MaxEvaluations)))
	if o.Objective.Known() {
		line += fmt.Sprintf("  objective %.5e", o.Objective)
	}
	if o.ErrorEstimate.Known() {
		line += fmt.Sprintf("  error ~%.1e", o.ErrorEstimate)
	} else if o.GradientNorm.Known() {
		line += fmt.Sprintf("  gradient %.1e", o.GradientNorm)
	}
	if o.VarianceRatio.Known() {
		line += fmt.Sprintf("  variance cut %.1e times", o.VarianceRatio)
	}
	return line
}

// logProgress rounds the figures as the terminal's line does, unless a program reads them.
func logProgress(log *slog.Logger, o Observation) {
	if o.Phase == "" {
		return
	}
	attributes := []any{"evaluations", o.Evaluations, "budget", o.Settings.MaxEvaluations}
	_, exact := log.Handler().(*slog.JSONHandler)
	for _, figure := range []struct {
		key, format string
		value       Number
	}{
		{"objective", "%.5e", o.Objective}, {"gradient_norm", "%.1e", o.GradientNorm},
		{"error_estimate", "%.1e", o.ErrorEstimate}, {"variance_ratio", "%.1e", o.VarianceRatio},
	} {
		switch {
		case !figure.value.Known():
		case exact:
			attributes = append(attributes, figure.key, float64(figure.value))
		default:
			attributes = append(attributes, figure.key, figure.value.format(figure.format))
		}
	}
	if o.Phase != Running {
		attributes = append(attributes, "status", o.Phase)
	}
	if o.Waiting != "" {
		attributes = append(attributes, "waiting", o.Waiting)
	}
	log.Info("progress", attributes...)
}
