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

// logProgress gives a person the terminal's line, and a program the figures.
func logProgress(log *slog.Logger, o Observation) {
	if o.Phase == "" {
		return
	}
	if _, forProgram := log.Handler().(*slog.JSONHandler); !forProgram {
		log.Info("progress", "status", progressLine(o))
		return
	}
	attributes := []any{"evaluations", o.Evaluations}
	if o.Waiting != "" {
		attributes = append(attributes, "waiting", o.Waiting)
	}
	for _, figure := range []struct {
		key   string
		value Number
	}{{"objective", o.Objective}, {"gradient_norm", o.GradientNorm}, {"error_estimate", o.ErrorEstimate}} {
		if figure.value.Known() {
			attributes = append(attributes, figure.key, float64(figure.value))
		}
	}
	log.Info("progress", attributes...)
}
