package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyTheFolderIsShownAndOnlyToALocalName(t *testing.T) {
	dir, outside := t.TempDir(), filepath.Join(t.TempDir(), "secret")
	root, err := os.OpenRoot(dir)
	err = errors.Join(err, os.WriteFile(filepath.Join(dir, "result.json"), []byte("content"), 0o600),
		os.WriteFile(outside, []byte("content"), 0o600), os.Symlink(outside, filepath.Join(dir, "link")))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = root.Close() })
	for url, shown := range map[string]bool{
		"http://localhost:8080/result.json":  true,
		"http://127.0.0.1/result.json":       true,
		"http://other.test:8080/result.json": false,
		"http://localhost:8080/link":         false,
	} {
		response := httptest.NewRecorder()
		newHandler(root).ServeHTTP(response, httptest.NewRequest(http.MethodGet, url, nil))
		if strings.Contains(response.Body.String(), "content") != shown {
			t.Errorf("%s: status %d, %q", url, response.Code, response.Body)
		}
	}
}
