// Command reliability runs auto on random problems of many families, and counts
// how often its verdict and its error bar are true. It writes its table into
// docs/auto.md. Run it from the root of the repository:
//
//	go run ./bench/reliability
//
// With other flags it only prints. Runs that fell short are listed first.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine/families"
)

func main() {
	only := flag.String("families", "", "run only these, separated by commas")
	count := flag.Int("runs", 60, "problems of each family")
	// Lower numbers were used in developing the method.
	first := flag.Int("first", 2000, "the number of the first problem, which is also its seed")
	flag.Parse()
	log.SetFlags(0)

	table := doctable.New(2, "Family", "Problems", "Runs", "Converged", "Wrong", "False error bar", "Worse than the start", "Evaluations", "Work")
	var all []families.Score
	for _, family := range families.All() {
		if *only != "" && !slices.Contains(strings.Split(*only, ","), family.Name) {
			continue
		}
		name, scores := family.Name, run(family, *first, *count)
		if family.HeldOut {
			name += " †"
		}
		table.Row(append([]string{name, family.About}, tally(scores)...)...)
		all = append(all, scores...)
	}
	if len(all) == 0 {
		log.Fatalf("no family is named %q", *only)
	}
	table.Row(append([]string{"**All**", ""}, tally(all)...)...)
	if flag.NFlag() > 0 {
		fmt.Print(table)
		return
	}
	if err := table.Publish("docs/auto.md", "reliability"); err != nil {
		log.Fatal(err)
	}
}

func run(family families.Family, first, count int) []families.Score {
	scores := make([]families.Score, count)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range scores {
		group.Go(func() error {
			p := family.Problem(first + i)
			s := p.Run(p.Settings(uint64(first + i)))
			if !s.Converged() || s.Wrong() || s.FalseErrorBar() || s.Worse {
				log.Printf("%s %d: %s after %d evaluations, %.2g × tol and %.2g standard errors off: %s",
					family.Name, first+i, s.Status, s.Evaluations, s.Miss, s.Deviations, s.Reason)
			}
			scores[i] = s
			return nil
		})
	}
	_ = group.Wait() // no run returns an error
	return scores
}

func tally(scores []families.Score) []string {
	cells := []string{humanize.Comma(int64(len(scores)))}
	worse := func(s families.Score) bool { return s.Worse }
	for _, holds := range []func(families.Score) bool{families.Score.Converged, families.Score.Wrong, families.Score.FalseErrorBar, worse} {
		count := 0
		for _, s := range scores {
			if holds(s) {
				count++
			}
		}
		cells = append(cells, strconv.Itoa(count))
	}
	var evaluations, work []float64
	for _, s := range scores {
		evaluations, work = append(evaluations, float64(s.Evaluations)), append(work, s.Work)
	}
	return append(cells, median(evaluations), median(work))
}

func median(counts []float64) string {
	slices.Sort(counts)
	return humanize.Comma(int64(math.Round(counts[len(counts)/2])))
}
