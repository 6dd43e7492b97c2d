//go:build linux

package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/bench/internal/peers"
)

var peerNames = []string{"MUMPS", "PETSc", "SuperLU"}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func header(title string, cells ...string) {
	fmt.Printf("%s\n\n", title)
	row(cells...)
	fmt.Println("|---|" + strings.Repeat("---:|", len(cells)-1))
}

// figure rounds to three significant digits, without an exponent.
func figure(x float64) string {
	return strconv.FormatFloat(x, 'f', min(9, max(0, 2-int(math.Floor(math.Log10(x))))), 64)
}

func count(n int) string { return humanize.Comma(int64(n)) }

func (b *bench) printPeers() error {
	header("One gradient on one core, median CPU time in ms. A peer is timed only if its gradient matches ours to 1e-9.",
		"Problem", "Nodes", "sglscv", "FEniCS, MUMPS", "FEniCS, PETSc", "SciPy, SuperLU", "Fastest peer / sglscv", "Allocations")
	handicapped := false
	for _, problem := range b.problems {
		jobs, err := b.jobs(problem, []int{8, 32, 128, 256, 512}, []int{3, 10, 20, 40})
		if err != nil {
			return err
		}
		for _, j := range jobs {
			j.Gradient = filepath.Join(b.folder, "gradient")
			ours, err := j.measure()
			if err != nil {
				return err
			}
			theirs, err := timePeers(j, ours.Ys)
			if err != nil {
				return err
			}
			cells, fastest := []string{problem, count(ours.Nodes), figure(1000 * ours.Median)}, math.Inf(1)
			for _, name := range peerNames {
				cell := "–"
				if median, ok := theirs.Seconds[name]; ok {
					cell, fastest = figure(1000*median), min(fastest, median)
				}
				cells = append(cells, cell)
			}
			ratio := "–"
			if len(theirs.Seconds) > 0 {
				handicapped = handicapped || !theirs.OpenBLAS
				ratio = fmt.Sprintf("%.1f", fastest/ours.Median)
			}
			row(append(cells, ratio, fmt.Sprint(ours.Allocations))...)
		}
	}
	if handicapped {
		fmt.Println("\nThe peers ran without OpenBLAS, which slows them on large meshes: install libopenblas0-serial.")
	}
	return nil
}

func timePeers(j job, ys [][]float64) (peers.Times, error) {
	if *python == "" {
		return peers.Times{}, nil
	}
	return peers.Time(*python, peers.Job{Problem: j.Problem, Mesh: j.Mesh, Ys: ys, Expected: j.Gradient, Seconds: j.Seconds})
}

func (b *bench) printGrowth() error {
	header("Growth with one worker. Set-up includes the first gradient; memory is the process's peak. "+
		"Growth is from the row above, scaled to ten times the nodes, and leaves out the memory of the idle process.",
		"Problem", "Nodes", "Set-up, s", "Gradient, ms", "Memory, MB", "Time growth", "Memory growth")
	for _, problem := range b.problems {
		jobs, err := b.jobs(problem, []int{99, 315, 999}, []int{8, 25, 80})
		if err != nil {
			return err
		}
		var previous measurement
		for i, j := range jobs {
			m, err := j.measure()
			if err != nil {
				return err
			}
			growth := func(ratio float64) string {
				if i == 0 {
					return ""
				}
				return fmt.Sprintf("%.1f", math.Pow(ratio, 1/math.Log10(float64(m.Nodes)/float64(previous.Nodes))))
			}
			row(problem, count(m.Nodes), figure(m.Setup), figure(1000*m.Median), figure(m.PeakBytes/1e6),
				growth(m.Median/previous.Median), growth((m.PeakBytes-m.StartBytes)/(previous.PeakBytes-previous.StartBytes)))
			previous = m
		}
	}
	return nil
}

func (b *bench) printWorkers() error {
	header("Gradients per second from one process, the median of five pairs.", "Problem", "Nodes", "One worker", "Two workers", "Ratio", "Range")
	for _, problem := range b.problems {
		jobs, err := b.jobs(problem, []int{8, 128, 512}, []int{10})
		if err != nil {
			return err
		}
		for _, j := range jobs {
			pairs := make([]pair, 5)
			for i := range pairs {
				if pairs[i], err = measurePair(j); err != nil {
					return err
				}
			}
			slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.ratio(), b.ratio()) })
			median := pairs[len(pairs)/2]
			row(problem, count(median.one.Nodes), figure(median.one.PerSecond), figure(median.two.PerSecond),
				fmt.Sprintf("%.2f", median.ratio()), fmt.Sprintf("%.2f–%.2f", pairs[0].ratio(), pairs[len(pairs)-1].ratio()))
		}
	}
	return nil
}

// pair is a job with one worker and with two, timed back to back.
type pair struct{ one, two measurement }

func (p pair) ratio() float64 { return p.two.PerSecond / p.one.PerSecond }

func measurePair(j job) (p pair, err error) {
	j.Seconds *= 2
	if p.one, err = j.measure(); err != nil {
		return p, err
	}
	j.Workers = 2
	p.two, err = j.measure()
	return p, err
}
