//go:build e2e

package e2e

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	repository = "../.."
	// patience bounds every wait but those on which the product makes a promise.
	patience = 5 * time.Minute
	// cleanupTime is kept back from the test's deadline.
	cleanupTime = 2 * time.Minute
)

// stack is a Compose project of this test's own, reached through its loopback ports alone.
type stack struct {
	t           *testing.T
	ctx         context.Context
	project     string
	composeTool []string
	// variables are those of the Compose file; a later one wins.
	variables []string
	client    string
}

func newStack(t *testing.T) *stack {
	ctx, stop := signal.NotifyContext(t.Context(), os.Interrupt, syscall.SIGTERM)
	t.Cleanup(stop)
	if deadline, ok := t.Deadline(); ok {
		ctx, stop = context.WithDeadline(ctx, deadline.Add(-cleanupTime))
		t.Cleanup(stop)
	}
	s := &stack{t: t, ctx: ctx, project: "sglscve2e" + strings.ToLower(rand.Text()[:8]), client: filepath.Join(t.TempDir(), "optimizer")}
	s.composeTool = strings.Fields(cmp.Or(os.Getenv("COMPOSE"), "docker compose"))
	if _, err := s.tryCompose("version"); err != nil && os.Getenv("COMPOSE") == "" {
		s.composeTool = []string{"docker-compose"}
	}
	s.variables = []string{
		// Empty means the default, whatever the environment or an .env file says.
		"ORACLES=", "ORACLE_WORKERS=", "PROBLEM_DIR=", "PROBLEM=", "PROBLEM_SET=", "RUN_FLAGS=",
		"OPTIMIZER_PORT=0", "RESULTS_PORT=0", "PROMETHEUS_PORT=0", "COMPOSE_HTTP_TIMEOUT=300", "SGLSCV_RELEASE=v0.0.0-e2e",
		// BuildKit would look for the imported base images in a registry.
		"DOCKER_BUILDKIT=0",
	}
	s.docker("version")
	t.Log(s.compose("version"))
	t.Cleanup(s.remove)
	s.run(nil, "go", "build", "-o", s.client, "./cmd/optimizer")
	return s
}

// setHostProxy makes Compose inject a proxy that does not exist, as seen from a container.
func (s *stack) setHostProxy() {
	const config = `{"proxies": {"default": {"httpProxy": "http://127.0.0.1:3128", "httpsProxy": "http://127.0.0.1:3128"}}}`
	dir := filepath.Dir(s.client)
	s.check(os.WriteFile(filepath.Join(dir, "config.json"), []byte(config), 0o600))
	s.variables = append(s.variables, "DOCKER_CONFIG="+dir)
}

func (s *stack) label() string { return "sglscv.test=" + s.project }

func (s *stack) remove() {
	var cancel context.CancelFunc
	s.ctx, cancel = context.WithTimeout(context.Background(), cleanupTime)
	defer cancel()
	if s.t.Failed() {
		logs, _ := s.tryCompose("logs", "--no-color", "--tail=30")
		s.t.Log("\n" + logs)
	}
	if _, err := s.tryCompose("down", "--volumes", "--rmi", "local", "--timeout", "1"); err != nil {
		s.t.Error(err)
	}
	// A build that fails leaves its container.
	s.docker("container", "prune", "--force", "--filter", "label="+s.label())
	s.docker("image", "prune", "--all", "--force", "--filter", "label="+s.label())
}

func (s *stack) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *stack) try(environment []string, name string, arguments ...string) (string, error) {
	var log strings.Builder
	cmd := exec.CommandContext(s.ctx, name, arguments...)
	cmd.Dir, cmd.Env, cmd.Stderr, cmd.WaitDelay = repository, append(os.Environ(), environment...), &log, 5*time.Second
	output, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%.300v: %w\n%s%s", cmd, err, output, &log)
	}
	return string(output), err
}

func (s *stack) run(environment []string, name string, arguments ...string) string {
	s.t.Helper()
	output, err := s.try(environment, name, arguments...)
	s.check(err)
	return output
}

func (s *stack) docker(arguments ...string) string {
	s.t.Helper()
	return strings.TrimSpace(s.run(nil, "docker", arguments...))
}

func (s *stack) tryCompose(arguments ...string) (string, error) {
	own := []string{"--project-name", s.project, "--file", "docker-compose.yml"}
	return s.try(s.variables, s.composeTool[0], slices.Concat(s.composeTool[1:], own, arguments)...)
}

func (s *stack) compose(arguments ...string) string {
	s.t.Helper()
	output, err := s.tryCompose(arguments...)
	s.check(err)
	return output
}

// containers lists those of a service that pass Docker's filters, newest first.
func (s *stack) containers(service string, filters ...string) []string {
	s.t.Helper()
	arguments := []string{"ps", "--all", "--quiet"}
	for _, filter := range append(filters, "label=com.docker.compose.project="+s.project, "label=com.docker.compose.service="+service) {
		arguments = append(arguments, "--filter", filter)
	}
	return strings.Fields(s.docker(arguments...))
}

func (s *stack) container(service string) string {
	s.t.Helper()
	found := s.containers(service)
	if len(found) == 0 {
		s.t.Fatalf("there is no container of %s", service)
	}
	return found[0]
}

// address is where a service's port is published. It changes with a restart.
func (s *stack) address(service, port string) string {
	s.t.Helper()
	address := s.docker("port", s.container(service), port)
	if !strings.HasPrefix(address, "127.0.0.1:") || strings.Contains(address, "\n") {
		s.t.Fatalf("%s is published at %s, not on loopback alone", service, address)
	}
	return address
}

// listeningSince waits for a server's log to say that it listens, and returns when it did.
func (s *stack) listeningSince(container string) (since time.Time) {
	s.t.Helper()
	s.await(container+" listens", patience, func() error {
		log, err := exec.CommandContext(s.ctx, "docker", "logs", container).CombinedOutput()
		line := regexp.MustCompile(`time=(\S+) level=INFO msg=listening`).FindSubmatch(log)
		if line == nil {
			return errors.Join(err, fmt.Errorf("its log is %q", log))
		}
		return since.UnmarshalText(line[1])
	})
	return since
}

// await polls until condition returns nil, and fails with its last error if a
// poll that began after the limit still sees one.
func (s *stack) await(what string, limit time.Duration, condition func() error) {
	s.t.Helper()
	for start := time.Now(); ; time.Sleep(250 * time.Millisecond) {
		late := time.Since(start) > limit
		err := condition()
		if err == nil {
			s.t.Logf("%5.1f s until %s", time.Since(start).Seconds(), what)
			return
		}
		if late || s.ctx.Err() != nil {
			s.t.Fatalf("waited %v until %s: %v", limit, what, err)
		}
	}
}

func (s *stack) get(address, path string) ([]byte, error) {
	response, err := (&http.Client{Timeout: time.Minute}).Get("http://" + address + path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %.300s", path, response.Status, body)
	}
	return body, err
}

// prometheus reads the data of a reply of its HTTP API.
type prometheus struct {
	*stack
	address string
}

func (p prometheus) read(path string, data any) error {
	body, err := p.get(p.address, "/api/v1/"+path)
	if err != nil {
		return err
	}
	return json.Unmarshal(body, &struct{ Data any }{data})
}

// query returns the value of each series now.
func (p prometheus) query(expression string) ([]float64, error) {
	var data struct{ Result []struct{ Value [2]any } }
	err := p.read("query?query="+url.QueryEscape(expression), &data)
	var values []float64
	for _, series := range data.Result {
		value, _ := strconv.ParseFloat(fmt.Sprint(series.Value[1]), 64)
		values = append(values, value)
	}
	return values, err
}

// equals is a condition on an expression with one series.
func (p prometheus) equals(expression string, want int) func() error {
	return func() error {
		values, err := p.query(expression)
		if err == nil && !slices.Equal(values, []float64{float64(want)}) {
			err = fmt.Errorf("%s is %v, not %d", expression, values, want)
		}
		return err
	}
}

func (p prometheus) hasOracleTargets(want int) error {
	var data struct{ ActiveTargets []struct{ ScrapePool string } }
	err := p.read("targets?state=active", &data)
	oracles := slices.DeleteFunc(data.ActiveTargets, func(target struct{ ScrapePool string }) bool { return target.ScrapePool != "oracle" })
	if err == nil && len(oracles) != want {
		err = fmt.Errorf("there are %d oracle targets, not %d", len(oracles), want)
	}
	return err
}
