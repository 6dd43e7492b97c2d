//go:build linux

// Command gradient times one gradient beside FEniCS and SciPy, and measures how
// its time and memory grow. It prints Markdown tables. Run it from the root of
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
)

var (
	python   = flag.String("python", "/usr/bin/python3", "an interpreter with dolfin, meshio and scipy; empty to skip the peers")
	problems = flag.String("problems", "contaminant,field20,plate", "the problems to measure")
	tables   = flag.String("tables", "peers,growth,workers", "the tables to print")
	maxNodes = flag.Int("max-nodes", 2_000_000, "skip larger meshes")
	seconds  = flag.Float64("seconds", 0.7, "how long to time each entry, with at least three gradients")
	child    = flag.String("child", "", "measure this job in JSON; the command passes it to itself")
	profile  = flag.String("cpuprofile", "", "write the CPU profile of the last measurement's gradients to this file")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	task := run
	if *child != "" {
		task = runChild
	}
	if err := task(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	folder, err := os.MkdirTemp("", "gradient")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	b := &bench{folder: folder, problems: strings.Split(*problems, ",")}
	for _, problem := range b.problems {
		if !slices.Contains([]string{"contaminant", "field20", "plate"}, problem) {
			return fmt.Errorf("unknown problem %q", problem)
		}
	}
	printers := map[string]func() error{"peers": b.printPeers, "growth": b.printGrowth, "workers": b.printWorkers}
	for name := range strings.SplitSeq(*tables, ",") {
		if printers[name] == nil {
			return fmt.Errorf("unknown table %q", name)
		}
		if err := printers[name](); err != nil {
			return err
		}
		fmt.Println()
	}
	return nil
}
