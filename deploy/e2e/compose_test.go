//go:build e2e

// Package e2e runs the real Dockerfile and Compose file through a bad day:
//
//	go test -tags e2e -timeout 30m -v ./deploy/e2e
//
// It needs Docker, Compose and Debian's prometheus. COMPOSE names another Compose program.
package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// promised is the time within which a change of scale is noticed.
const promised = 10 * time.Second

// scaleScript changes the number of replicas.
const scaleScript = "deploy/scale"

// The scenario below starts and scales the stack with these two commands.
func TestTheReadmeGivesTheTestedCommands(t *testing.T) {
	readme, err := os.ReadFile("../../README.md")
	if err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile("```sh\ndocker compose up +#.*\nsh " + scaleScript + " [1-9] +#.*\n```").Match(readme) {
		t.Error("the README's Compose lines are not those that are tested here")
	}
}

type scenario struct {
	*stack
	metrics prometheus
	// server is the optimizer's published address.
	server string
	// ownProblem is the user's file that is served in the end.
	ownProblem string
}

func TestARunSurvivesScalingAndFailures(t *testing.T) {
	s := &scenario{stack: newStack(t)}
	for _, step := range []struct {
		name string
		run  func()
	}{
		{"import the base images", s.importImages},
		{"build", func() { s.compose("build", "--force-rm") }},
		{"start", s.start},
		{"scale up", s.scaleUp},
		{"query the dashboard", s.queryDashboard},
		{"kill a replica", s.killReplica},
		{"cut a replica off", s.cutReplicaOff},
		{"scale down", func() { s.scale(2) }},
		{"kill the optimizer", s.killOptimizer},
		{"check the answer", s.checkAnswer},
		{"serve a user's files", s.serveOwnProblem},
		{"edit them", s.editOwnProblem},
	} {
		start := time.Now()
		step.run()
		t.Logf("%5.1f s to %s", time.Since(start).Seconds(), step.name)
	}
}

func (s *scenario) importImages() {
	s.variables = append(s.variables, "GO_IMAGE="+s.goImage(), "PROMETHEUS_IMAGE="+s.prometheusImage())
}

func (s *scenario) start() {
	// The tolerance is out of reach, so the run outlasts the test on any machine.
	s.variables = append(s.variables, "PROBLEM_SET=cells=256", "RUN_FLAGS=--name demo --tol 1e-15 --multilevel off")
	s.setHostProxy()
	s.compose("up", "--detach", "oracle", "optimizer", "demo", "results", "prometheus") // no stand-in for Grafana exists
	for service, count := range map[string]int{"oracle": 2, "optimizer": 1, "results": 1, "prometheus": 1} {
		s.awaitHealthy(service, count)
		var image struct {
			Size   int
			Config struct{ User string }
		}
		id := s.docker("inspect", "--format", "{{.Image}}", s.container(service))
		s.check(json.Unmarshal([]byte(s.docker("inspect", "--format", "{{json .}}", id)), &image))
		s.t.Logf("the image of %s has %d MB", service, image.Size/1e6)
		if service != "prometheus" && (image.Size > 50e6 || image.Config.User != "65532:65532") {
			s.t.Errorf("the image of %s is large or runs as %q", service, image.Config.User)
		}
	}
	for _, licence := range []string{"/LICENSE", "/NOTICE"} {
		s.docker("cp", s.container("optimizer")+":"+licence, s.t.TempDir())
	}
	s.metrics, s.server = prometheus{s.stack, s.address("prometheus", "9090")}, s.address("optimizer", "7070")
	s.await("the run goes", patience, s.metrics.equals(`sglscv_run_status{run="demo", status="running"}`, 1))
	s.await("the build is named", patience, s.metrics.equals(`count(sglscv_build_info{version="v0.0.0-e2e"})`, 3))
	s.await("both replicas are in use", patience, s.inUse(2))
}

func (s *scenario) awaitHealthy(service string, count int) {
	s.await(service+" is healthy", patience, func() error {
		if healthy := len(s.containers(service, "status=running", "health=healthy")); healthy != count {
			return fmt.Errorf("%d of %d are", healthy, count)
		}
		return nil
	})
}

func (s *scenario) inUse(replicas int) func() error {
	return s.metrics.equals(`sglscv_pool_replicas{state="up"}`, replicas)
}

// progress is the part of `optimizer get --json` that the test reads.
type progress struct {
	Status, Reason      string
	Evaluations, Rounds int
	BatchSize           int `json:"batch_size"`
}

func (s *scenario) call(arguments ...string) string {
	s.t.Helper()
	return s.run(nil, s.client, append(arguments, "--server", s.server, "--server-wait", patience.String())...)
}

// running returns the progress of the demonstration, which must not have ended.
func (s *scenario) running() (p progress) {
	s.t.Helper()
	s.check(json.Unmarshal([]byte(s.call("get", "demo", "--json")), &p))
	if p.Status != "running" && p.Status != "queued" {
		s.t.Fatalf("the run has ended: %+v", p)
	}
	return p
}

// awaitRound waits for the end of the round that is under way, which a lost
// evaluation would hold up for good.
func (s *scenario) awaitRound(after progress) {
	s.t.Helper()
	s.await("the round ends", patience, func() error {
		if now := s.running(); now.Rounds <= after.Rounds {
			return fmt.Errorf("the run stands at %+v", now)
		}
		return nil
	})
}

// scale starts the clock when the last replica listens, as loading a mesh takes its own time.
func (s *scenario) scale(replicas int) {
	// As from another shell, which knows nothing of the problem.
	shell := slices.Concat(s.variables, []string{"PROBLEM_SET=", "COMPOSE=" + strings.Join(s.composeTool, " "), "COMPOSE_PROJECT_NAME=" + s.project})
	s.run(shell, "sh", scaleScript, strconv.Itoa(replicas))
	changed := time.Now()
	for _, id := range s.containers("oracle", "status=running") {
		if since := s.listeningSince(id); since.After(changed) {
			changed = since
		}
	}
	s.await(fmt.Sprintf("the optimizer and Prometheus know of %d replicas", replicas), promised-time.Since(changed), func() error {
		return errors.Join(s.inUse(replicas)(), s.metrics.hasOracleTargets(replicas))
	})
	s.t.Logf("they were seen to know %.1f s after the change", time.Since(changed).Seconds())
	s.await("all are scraped", patience, s.metrics.equals(`sum(up{job="oracle"})`, replicas))
}

// scaleUp also sees auto widen its rounds to fill every slot.
func (s *scenario) scaleUp() {
	// Narrow rounds measure the curvature, and need not fill the slots.
	const replicas, narrow, inARow, mostRounds = 5, 16, 3, 8
	s.awaitRound(s.running())
	s.scale(replicas)
	var widths []int
	last, filled := s.running(), 0
	s.await("the rounds fill the new slots", patience, func() error {
		if now := s.running(); now.Rounds > last.Rounds && now.BatchSize > narrow {
			last, widths = now, append(widths, now.BatchSize)
			filled++
			if now.BatchSize%replicas != 0 {
				filled = 0
			}
		}
		if filled >= inARow {
			return nil
		}
		err := fmt.Errorf("the rounds had the widths %v", widths)
		if len(widths) >= mostRounds {
			s.check(err)
		}
		return err
	})
	s.t.Logf("the rounds had the widths %v", widths)
	s.await("every replica has solved", patience, s.metrics.equals(`count(sglscv_oracle_solves_total{outcome="ok"} > 0)`, replicas))
}

func (s *scenario) queryDashboard() {
	var dashboard struct {
		Panels []struct {
			Type, Title string
			Targets     []struct{ Expr string }
		}
	}
	content, err := os.ReadFile("../grafana/dashboards/sglscv.json")
	s.check(errors.Join(err, json.Unmarshal(content, &dashboard)))
	// The variable $run lists the runs of sglscv_run_info.
	queries := []string{`sglscv_run_info{run="$run"}`}
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			s.t.Errorf("the panel %q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	s.await(fmt.Sprintf("each of %d queries has returned data", len(queries)), patience, func() error {
		var faults []error
		queries = slices.DeleteFunc(queries, func(query string) bool {
			values, err := s.metrics.query(strings.ReplaceAll(query, "$run", "demo"))
			if err == nil && (len(values) == 0 || slices.ContainsFunc(values, math.IsNaN)) {
				err = fmt.Errorf("%s returns %v", query, values)
			}
			faults = append(faults, err)
			return err == nil
		})
		return errors.Join(faults...)
	})
	var rules struct {
		Groups []struct {
			Rules []struct{ Name, Health string }
		}
	}
	if s.check(s.metrics.read("rules", &rules)); len(rules.Groups) == 0 {
		s.t.Fatal("no alerts are loaded")
	}
	for _, rule := range rules.Groups[0].Rules {
		if rule.Health == "err" {
			s.t.Errorf("the alert %s cannot be evaluated", rule.Name)
		}
	}
}

func (s *scenario) killReplica() {
	s.docker("kill", s.container("oracle"))
	s.awaitRound(s.running())
	s.await("the optimizer has given it up", patience, s.inUse(4))
}

// cutReplicaOff leaves connections open with nobody answering.
func (s *scenario) cutReplicaOff() {
	replica, network := s.containers("oracle", "status=running")[0], s.project+"_default"
	s.docker("network", "disconnect", network, replica)
	during := s.running()
	s.await("the optimizer has given it up", patience, s.inUse(3))
	s.awaitRound(during)
	s.docker("network", "connect", "--alias", "oracle", network, replica)
	s.await("it is in use again", patience, s.inUse(4))
}

// solves counts those of the replicas that are there now.
func (s *scenario) solves() (count int) {
	s.await("both replicas are counted", patience, func() error {
		counts, err := s.metrics.query(`sglscv_oracle_solves_total{outcome="ok"}`)
		if err != nil || len(counts) != 2 {
			return errors.Join(err, fmt.Errorf("the counts are %v", counts))
		}
		count = int(counts[0] + counts[1])
		return nil
	})
	return count
}

func (s *scenario) killOptimizer() {
	solvedBefore, before := s.solves(), s.running()
	optimizer := s.container("optimizer")
	s.docker("kill", optimizer)
	s.docker("wait", optimizer)
	s.docker("start", optimizer)
	s.server = s.address("optimizer", "7070")
	s.awaitRound(before)
	solved := s.solves() - solvedBefore
	gained := s.running().Evaluations - before.Evaluations
	s.t.Logf("killed at %d evaluations; %d more took %d solves", before.Evaluations, gained, solved)
	// The counts lag by a scrape and a round, so they can only tell going on from starting again.
	if solved-gained > before.Evaluations*2/3 {
		s.t.Error("the run began again")
	}
	if len(s.containers("demo", "status=running")) != 1 {
		s.t.Error("the demonstration's watch did not survive")
	}
}

func (s *scenario) checkAnswer() {
	s.call("cancel", "demo")
	s.call("continue", "demo", "--tol", "1e-6", "--watch")
	out := s.t.TempDir()
	s.call("fetch-result", "demo", "--out", out)
	fetched, err := os.ReadFile(filepath.Join(out, "control.csv"))
	s.check(err)
	if !bytes.Equal(fetched, s.checkResults("demo", "testdata/contaminant-cells=256.csv")) {
		s.t.Error("fetch-result and the results page give different controls")
	}
}
