// Results shows the optimizer's volume to a browser, read-only. It has no
// access control, so Compose publishes it on loopback alone.
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/process/cli"
)

const (
	folder = "/data"
	port   = "8080"
)

func main() {
	root := &cobra.Command{Use: "results", Short: "Serve " + folder + " on port " + port, RunE: serve}
	root.AddCommand(&cobra.Command{Use: "health", Short: "Exit with 0 if it is being served", RunE: health})
	cli.Main(root)
}

func serve(cmd *cobra.Command, _ []string) error {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	server := &http.Server{Addr: ":" + port, Handler: newHandler(root), ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(cmd.Context(), func() { _ = server.Close() })
	if err := server.ListenAndServe(); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func newHandler(root *os.Root) http.Handler {
	files := http.FileServerFS(root.FS())
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Any web page could otherwise read the results, by pointing its own name at loopback.
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = r.Host
		}
		if host != "localhost" && net.ParseIP(host) == nil {
			http.Error(w, "use localhost or an IP address", http.StatusMisdirectedRequest)
			return
		}
		w.Header().Set("Cache-Control", "no-cache")
		files.ServeHTTP(w, r)
	})
}

func health(*cobra.Command, []string) error {
	response, err := (&http.Client{Timeout: 3 * time.Second}).Head("http://127.0.0.1:" + port)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("the server answers %s", response.Status)
	}
	return errors.Join(err, response.Body.Close())
}
