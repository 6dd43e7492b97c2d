// Command levels measures what cheaper levels save, and writes the table of
// docs/levels.md. Run it from the repository's root, with the optimizer of the
// first release:
//
//	go run ./bench/levels -released PATH
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
)

var (
	released = flag.String("released", "", "the optimizer of the first release")
	parallel = flag.Int("parallel", 1, "the number of commands to run at once")
)

type row struct{ problem, cells, tolerance string }

var rows = []row{{"contaminant", "512", "1e-5"}, {"field20", "256", "1e-4"}, {"lognormal64", "256", "3e-3"}}

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	if *released == "" {
		return errors.New("give the optimizer of the first release as -released")
	}
	folder, err := os.MkdirTemp("", "levels")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	if output, err := exec.Command("go", "build", "-o", folder, "./cmd/optimizer").CombinedOutput(); err != nil {
		return fmt.Errorf("building the optimizer: %w: %s", err, output)
	}
	var group errgroup.Group
	group.SetLimit(max(*parallel, 1))
	results := make([][2]result, len(rows))
	for side, optimizer := range []string{*released, filepath.Join(folder, "optimizer")} {
		for i, r := range rows {
			group.Go(func() error {
				return results[i][side].measure(optimizer, filepath.Join(folder, fmt.Sprint(r.problem, side)), r)
			})
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	table := doctable.New(1, "Problem", "Cells", "`--tol`", "First release's evaluations", "Evaluations", "Work", "CPU time, times less")
	for i, r := range rows {
		old, now := results[i][0], results[i][1]
		table.Row(r.problem, r.cells, r.tolerance, fmt.Sprint(old.Evaluations), fmt.Sprint(now.Evaluations),
			fmt.Sprintf("%.0f", now.Work), fmt.Sprintf("%.1f", old.seconds/now.seconds))
	}
	return table.Publish("docs/levels.md", "levels", "released", "parallel")
}

// result is what one whole command took.
type result struct {
	Status      engine.Status
	Evaluations int
	Work        float64
	seconds     float64
}

func (res *result) measure(optimizer, out string, r row) error {
	command := exec.Command(optimizer, "run", "--problem", "testdata/problems/"+r.problem+".yaml",
		"--set", "cells="+r.cells, "--tol", r.tolerance, "--workers", "1", "--out", out)
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", command, err, output)
	}
	res.seconds = (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds()
	text, err := os.ReadFile(filepath.Join(out, "result.json"))
	if err == nil {
		err = json.Unmarshal(text, res)
	}
	if err == nil && res.Status != engine.Converged {
		err = fmt.Errorf("%s ended as %s", command, res.Status)
	}
	log.Printf("%s on %s: %+v", optimizer, r.problem, *res)
	return err
}
