package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

const serveLine = "optimizer serve --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 "

func TestTheServiceGoesOnAfterAKillAndAShutdown(t *testing.T) {
	t.Parallel()
	tr, data, home, want := startTrap(t), t.TempDir(), t.TempDir(), t.TempDir()
	const settings = " --method lscv-variable --seed 2 --batch 4 --max-evals 1000 "
	launch(t, "", "optimizer run"+smallProblem+settings+"--out", want).want(0)

	server := launch(t, "", serveLine+"--oracle "+tr.address+" --data", data)
	address := server.address()
	client := func(line string) *process {
		return launch(t, home, "optimizer "+line+" --server-wait 3m --server "+address)
	}
	restart := func() *process {
		return launch(t, "", serveLine+"--oracle "+tr.address+" --listen "+address+" --data", data)
	}
	watcher := tr.holdAt(300, func() *process { return client("submit --watch --name demo" + settings) })
	watcher.logged(`(submitted)`)
	metrics := scrape(server.metricsURL())
	for _, series := range []string{`sglscv_run_status{run="demo",status="running"} 1`, `sglscv_run_checkpoint_age_seconds{run="demo"}`, `sglscv_run_retries_total{run="demo"} 0`} {
		if !strings.Contains(metrics, series) {
			t.Errorf("no %s in\n%s", series, metrics)
		}
	}
	launch(t, "", "optimizer health --listen "+address).want(0)
	client("fetch-result demo").want(1, "is running")

	server.signal(os.Kill).want(killed)
	tr.holdAt(200, restart).signal(syscall.SIGTERM).want(0, "run suspended")
	launch(t, "", "optimizer health --listen "+address).want(1)
	restart()
	if summary := watcher.want(0, "waiting for the server"); !strings.Contains(summary, "budget") {
		t.Errorf("the watcher printed\n%s", summary)
	}
	if name := client("submit --name demo" + settings).want(0); name != "demo\n" {
		t.Errorf("submit printed %q", name)
	}
	if table := client("list").want(0); strings.Count(table, "\n") != 2 || !strings.Contains(table, "1000") {
		t.Errorf("the list is\n%s", table)
	}
	client("fetch-result demo").want(0)
	wantSameRun(t, filepath.Join(home, "runs", "demo"), want)
	client("fetch-result demo").want(2, "--overwrite")
	client("get dmeo").want(2, `did you mean "demo"`)
	summary := client("continue demo --max-evals 1100 --watch --results-url http://localhost:8080/").want(0)
	if !strings.Contains(summary, "http://localhost:8080/demo/report.html\n") {
		t.Errorf("the summary names no report:\n%s", summary)
	}
	client("delete demo").want(0)
	client("delete demo").want(2, "there is no run")
}

func TestRunsShareTheReplicasFairly(t *testing.T) {
	t.Parallel()
	tr := startTrap(t)
	tr.delay.Store(int64(2 * time.Millisecond))
	server := launch(t, "", serveLine+"--oracle "+tr.address)
	client := func(line string) *process { return launch(t, "", "optimizer "+line+" --server "+server.address()) }
	// The second run needs only a few turns, and must not wait for the first one's long round.
	client("submit --name wide --method sgd --step 10 --batch 100000 --max-evals 100000").want(0)
	server.until(func() bool { return tr.solves.Load() > 100 })
	client("submit --name narrow --method sgd --step 10 --max-evals 5 --watch").want(0)
	var wide run.Observation
	must(0, json.Unmarshal([]byte(client("get wide --json").want(0)), &wide))
	if wide.Phase != run.Running || wide.Rounds != 0 {
		t.Errorf("when the narrow run ended, the wide one was %+v", wide)
	}
	client("cancel wide").want(0)
	client("watch wide").want(1, "cancelled")
}

func TestClientsNameNoPathAndNoAddress(t *testing.T) {
	t.Parallel()
	own, other := startTrap(t), startTrap(t)
	for _, source := range []string{smallProblem, "--oracle " + own.address} {
		submit := "optimizer submit --method sgd --step 10 --max-evals 2 --server " + launch(t, "", serveLine+source).address()
		for _, problem := range []string{testdataPath("problems/contaminant.yaml"), "diffusion", other.address} {
			launch(t, "", submit+" --problem", problem).want(2, "problem")
		}
		launch(t, "", submit+" --watch --problem contaminant").want(0)
	}
	if other.solves.Load() > 0 {
		t.Error("the service used an oracle that only a client named")
	}
	if !strings.HasPrefix(newServeCommand().Flag("listen").DefValue, "127.0.0.1:") {
		t.Error("the service does not listen on loopback by default")
	}
}

func TestTheWrongClientIsRefused(t *testing.T) {
	t.Parallel()
	authority, stranger := wiretest.NewAuthority(t), wiretest.NewAuthority(t)
	own := authority.Server(t, "optimizer.test")
	serverTLS := []string{"--tls-cert", own.CertFile, "--tls-key", own.KeyFile, "--tls-client-ca", authority.CertFile}
	address := launch(t, "", serveLine+smallProblem+"--token right", serverTLS...).address()
	list := func(trusted, issuer *wiretest.Certificate, token string) *process {
		arguments := []string{"--server-token", token}
		if trusted != nil {
			arguments = append(arguments, "--server-tls-name", "optimizer.test", "--server-tls-ca", trusted.CertFile)
		}
		if issuer != nil {
			client := issuer.Client(t)
			arguments = append(arguments, "--server-tls-cert", client.CertFile, "--server-tls-key", client.KeyFile)
		}
		return launch(t, "", "optimizer list --server-wait 0 --server "+address, arguments...)
	}
	list(authority, authority, "right").want(0)
	list(authority, authority, "wrong").want(2, "token is wrong")
	list(authority, authority, "").want(2, "needs a bearer token")
	list(authority, stranger, "right").want(1, "cannot reach")
	list(authority, nil, "right").want(1, "cannot reach", "--server-tls-cert")
	list(stranger, authority, "right").want(1, "unknown authority")
	list(nil, nil, "right").want(1, "cannot reach")
	launch(t, "", "optimizer health --listen "+address, serverTLS...).want(0)
}
