// Command checkpoints times runs in a folder, with their checkpoints, journal
// and results, beside the same runs in memory. It writes its table into
// docs/performance.md.
//
//	go run ./bench/checkpoints
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

var cases = []struct {
	method             string
	cells, evaluations int
}{
	{"lscv-variable", 8, 20_000},
	{"auto", 128, 2000},
	{"lscv-fixed", 128, 5000},
}

func main() {
	log.SetFlags(0)
	table := doctable.New(1, "Method", "Nodes", "Evaluations", "Checkpoint", "In memory", "In a folder", "Ratio", "Share")
	for _, c := range cases {
		settings := engine.Settings{Method: c.method, MaxEvaluations: c.evaluations, Multilevel: engine.MultilevelOff, Options: method.Options{Batch: 8}}
		if err := compare(table, c.cells, settings); err != nil {
			log.Fatal(err)
		}
	}
	if err := table.Publish("docs/performance.md", "checkpoints"); err != nil {
		log.Fatal(err)
	}
}

func compare(table *doctable.Table, cells int, settings engine.Settings) error {
	model, err := pde.Load("contaminant", []string{fmt.Sprint("cells=", cells)})
	if err != nil {
		return err
	}
	solver := oracle.Local(model, 0)
	dir, err := os.MkdirTemp("", "checkpoints")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()

	inMemory, err := seconds(func() error {
		_, err := engine.Minimize(context.Background(), solver, settings)
		return err
	})
	if err != nil {
		return err
	}
	var summary run.Summary
	inFolder, err := seconds(func() (err error) {
		summary, err = runInFolder(dir, solver, settings)
		return err
	})
	if err != nil {
		return err
	}
	last, err := os.Stat(filepath.Join(dir, "checkpoints", fmt.Sprintf("%012d.checkpoint", summary.Rounds)))
	if err != nil {
		return err
	}
	table.Row("`"+settings.Method+"`", humanize.Comma(int64(summary.ControlSize)), humanize.Comma(int64(summary.Evaluations)),
		humanize.Bytes(uint64(last.Size())), fmt.Sprintf("%.2f s", inMemory), fmt.Sprintf("%.2f s", inFolder),
		fmt.Sprintf("%.2f", inFolder/inMemory), fmt.Sprintf("%.1f%%", 100*summary.Seconds.Recording/summary.Seconds.Total))
	return nil
}

func runInFolder(dir string, solver spec.Oracle, settings engine.Settings) (summary run.Summary, err error) {
	folder, err := run.Create(dir, run.Manifest{Settings: settings}, false)
	if err != nil {
		return summary, err
	}
	options := run.Options{CheckpointInterval: run.DefaultCheckpointInterval, Log: slog.New(slog.DiscardHandler)}
	r, err := folder.Prepare(context.Background(), solver, options)
	if err == nil {
		summary, err = r.Execute(context.Background())
	}
	return summary, folder.CloseAfter(err)
}

func seconds(work func() error) (float64, error) {
	runtime.GC()
	began := time.Now()
	err := work()
	return time.Since(began).Seconds(), err
}
