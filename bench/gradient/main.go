//go:build linux

// Command gradient times one gradient beside FEniCS, SciPy and hypre, and
// measures how its time and memory grow. It prints its tables, and writes those
// that it measured in full into docs/performance.md. Run it from the root of
// the repository, on Linux:
//
//	go run ./bench/gradient
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/bench/internal/doctable"
)

const allProblems = "contaminant,field20,plate,cube,inclusions"

var (
	python   = flag.String("python", "/usr/bin/python3", "an interpreter with dolfin, meshio and scipy")
	problems = flag.String("problems", allProblems, "the problems to measure")
	tables   = flag.String("tables", "peers,solids,growth,workers", "the tables to make")
	maxNodes = flag.Int("max-nodes", 2_000_000, "skip larger meshes")
	seconds  = flag.Float64("seconds", 0.7, "how long to time each entry, with at least one gradient in each turn")
	meshes   = flag.String("meshes", "", "a folder in which to keep the meshes for another run")
	child    = flag.Bool("child", false, "time the job on standard input; the command passes this to itself")
	profile  = flag.String("cpuprofile", "", "write the CPU profile of the last measurement's gradients to this file")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	task := run
	if *child {
		task = runChild
	}
	if err := task(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	if *meshes == "" {
		folder, err := os.MkdirTemp("", "gradient")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(folder) }()
		*meshes = folder
	}
	if err := os.MkdirAll(*meshes, 0o700); err != nil {
		return err
	}
	for problem := range strings.SplitSeq(*problems, ",") {
		if !slices.Contains(strings.Split(allProblems, ","), problem) {
			return fmt.Errorf("unknown problem %q", problem)
		}
	}
	makers := map[string]func() (*doctable.Table, error){"peers": planeTable, "solids": solidTable, "growth": growthTable, "workers": workersTable}
	for name := range strings.SplitSeq(*tables, ",") {
		if makers[name] == nil {
			return fmt.Errorf("unknown table %q", name)
		}
		table, err := makers[name]()
		if err != nil {
			return err
		}
		if err := table.Publish("docs/performance.md", name, "tables", "python", "meshes"); err != nil {
			return err
		}
	}
	return nil
}
