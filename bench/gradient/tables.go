//go:build linux

package main

import (
	"cmp"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/bench/internal/doctable"
)

// figure rounds to three significant digits, without an exponent.
func figure(x float64) string {
	if x >= 999.5 {
		return count(int(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'f', min(9, max(0, 2-int(math.Floor(math.Log10(x))))), 64)
}

func count(n int) string { return humanize.Comma(int64(n)) }

// column is a peer, at the better of its settings.
type column struct {
	title    string
	settings []string
}

func planeTable() (*doctable.Table, error) {
	return peersTable([]column{
		{"FEniCS, MUMPS", []string{"mumps"}}, {"FEniCS, PETSc", []string{"petsc"}},
		{"SciPy, SuperLU", []string{"superlu"}}, {"hypre, no assembly", []string{"hypre", "hypre, reused"}},
	}, series{"contaminant", []int{32, 128}}, series{"field20", []int{32, 128, 512}}, series{"plate", []int{3, 10, 20}})
}

func solidTable() (*doctable.Table, error) {
	return peersTable([]column{{"hypre, new hierarchy", []string{"hypre"}}, {"hypre, kept hierarchy", []string{"hypre, reused"}}},
		series{"cube", []int{10, 32, 64}}, series{"inclusions", []int{29, 64}})
}

func peersTable(peers []column, all ...series) (*doctable.Table, error) {
	header := []string{"Problem", "Nodes", "sglscv"}
	for _, peer := range peers {
		header = append(header, peer.title)
	}
	table := doctable.New(1, append(header, "Fastest peer / sglscv")...)
	for _, s := range all {
		jobs, err := s.jobs()
		if err != nil {
			return nil, err
		}
		for _, j := range jobs {
			we, they, err := timeBesidePeers(j)
			if err != nil {
				return nil, err
			}
			cells, fastest := []string{s.problem, count(we.Nodes), figure(1000 * we.seconds(ours))}, math.Inf(1)
			for _, peer := range peers {
				median := they.seconds(peer.settings...)
				cells, fastest = append(cells, figure(1000*median)), min(fastest, median)
			}
			table.Row(append(cells, fmt.Sprintf("**%.1f**", fastest/we.seconds(ours)))...)
		}
	}
	return table, nil
}

func timeBesidePeers(j job) (we, they *contestant, err error) {
	log.Printf("timing %s on mesh %s", j.Problem, j.Mesh)
	j.Gradient = filepath.Join(*meshes, "gradient")
	we, err = startOurs(j)
	if err != nil {
		return nil, nil, err
	}
	j.Ys = we.Ys
	they, err = startPeers(j)
	if err != nil {
		we.stop()
		return nil, nil, err
	}
	if !they.OpenBLAS {
		log.Print("The peers run without OpenBLAS, which slows them on large meshes: install libopenblas0-serial.")
	}
	return we, they, takeTurns(we, they)
}

func growthTable() (*doctable.Table, error) {
	table := doctable.New(1, "Problem", "Nodes", "Set-up, s", "Gradient, ms", "Memory, MB", "Time growth", "Memory growth")
	squares := []int{99, 315, 999}
	for _, s := range []series{
		{"contaminant", squares}, {"field20", squares}, {"plate", []int{8, 25, 80}}, {"cube", []int{21, 45, 99}}, {"inclusions", []int{29, 64}},
	} {
		jobs, err := s.jobs()
		if err != nil {
			return nil, err
		}
		all, err := timeOurs(jobs...)
		if err != nil {
			return nil, err
		}
		for i, c := range all {
			cells := []string{s.problem, count(c.Nodes), figure(c.Seconds), figure(1000 * c.seconds(ours)), figure(c.peakBytes() / 1e6), "", ""}
			if i > 0 {
				before := all[i-1]
				tenfold := func(ratio float64) string {
					return fmt.Sprintf("%.1f", math.Pow(ratio, 1/math.Log10(float64(c.Nodes)/float64(before.Nodes))))
				}
				cells[5] = tenfold(c.seconds(ours) / before.seconds(ours))
				cells[6] = tenfold((c.peakBytes() - c.StartBytes) / (before.peakBytes() - before.StartBytes))
			}
			table.Row(cells...)
		}
	}
	return table, nil
}

func workersTable() (*doctable.Table, error) {
	table := doctable.New(1, "Problem", "Nodes", "One worker", "Two workers", "Ratio", "Range")
	squares := []int{8, 128, 512}
	for _, s := range []series{{"contaminant", squares}, {"field20", squares}, {"plate", []int{10}}} {
		jobs, err := s.jobs()
		if err != nil {
			return nil, err
		}
		for _, one := range jobs {
			two := one
			two.Workers = 2
			both, err := timeOurs(one, two)
			if err != nil {
				return nil, err
			}
			pairs := make([]pair, turns)
			for k := range pairs {
				pairs[k] = pair{both[0].timings[k].PerSecond, both[1].timings[k].PerSecond}
			}
			slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.ratio(), b.ratio()) })
			median := pairs[turns/2]
			table.Row(s.problem, count(both[0].Nodes), figure(median.one), figure(median.two),
				fmt.Sprintf("%.2f", median.ratio()), fmt.Sprintf("%.2f–%.2f", pairs[0].ratio(), pairs[turns-1].ratio()))
		}
	}
	return table, nil
}

// pair holds the gradients per second of one worker and of two, timed back to back.
type pair struct{ one, two float64 }

func (p pair) ratio() float64 { return p.two / p.one }
