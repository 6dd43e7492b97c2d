package umbridge

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

// loadBehind puts intercept in front of the usual server. It returns whether it has answered.
func loadBehind(t *testing.T, intercept func(w http.ResponseWriter, path string, body []byte) bool) *Model {
	var one sync.Mutex
	s := usual()
	remote := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		one.Lock()
		defer one.Unlock()
		body, _ := io.ReadAll(r.Body)
		if !intercept(w, r.URL.Path, body) {
			r.Body = io.NopCloser(bytes.NewReader(body))
			s.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(remote.Close)
	path := filepath.Join(t.TempDir(), "model.yaml")
	if err := os.WriteFile(path, []byte(twoLaws), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := Load(t.Context(), path, remote.URL)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestTheCppServersExceptionIsQuoted(t *testing.T) {
	m := loadBehind(t, func(w http.ResponseWriter, path string, _ []byte) bool {
		if path == "/Gradient" {
			w.Header()["EXCEPTION_WHAT"] = []string{"matrix is singular"}
			w.WriteHeader(http.StatusInternalServerError)
		}
		return path == "/Gradient"
	})
	_, _, err := evaluate(t.Context(), m)
	if wiretest.WantError(t, err, "matrix is singular"); errors.Is(err, oracle.ErrUnavailable) {
		t.Errorf("%v counts as an outage", err)
	}
}

func TestAYThatCrashesTheServerForGoodIsNamed(t *testing.T) {
	crashed := false
	m := loadBehind(t, func(_ http.ResponseWriter, _ string, body []byte) bool {
		crashed = crashed || bytes.Contains(body, []byte("7.25"))
		if crashed {
			panic(http.ErrAbortHandler)
		}
		return false
	})
	replicas, err := pool.Dial(t.Context(), pool.Config{
		Addresses: []string{wiretest.Serve(t, oracle.Options{Workers: 1}, m).Address},
		Wait:      300 * time.Millisecond, Logger: new(wiretest.Logs).Logger(),
	})
	if err != nil {
		t.Fatal(err)
	}
	defer replicas.Close()
	_, err = replicas.Oracle("").Attempt(t.Context(), make([]float64, 3), [][]float64{{1, 0}, {2, 0}, {7.25, 0}, {3, 0}})
	wiretest.WantError(t, err, "no replica was available", "[7.25 0]")
}

func TestOnlyInfoHasADeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := usual()
		m := &Model{client: &client{base: &url.URL{Scheme: "http", Host: "balancer.test"}, http: &http.Client{Transport: queued{s}}}}
		path := filepath.Join(t.TempDir(), "model.yaml")
		if err := os.WriteFile(path, []byte(twoLaws), 0o600); err != nil {
			t.Fatal(err)
		}
		f, err := readFile(path)
		if err == nil {
			err = m.configure(t.Context(), f)
		}
		if err != nil || m.Describe().Size != 3 {
			t.Errorf("got %+v, %v", m.Describe(), err)
		}
	})
}

// queued answers in memory, after an hour in a batch queue for all but Info.
type queued struct{ http.Handler }

func (q queued) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Path != "/Info" {
		time.Sleep(time.Hour)
	}
	w := httptest.NewRecorder()
	if r.Body == nil {
		r.Body = http.NoBody
	}
	q.ServeHTTP(w, r)
	return w.Result(), r.Context().Err()
}
