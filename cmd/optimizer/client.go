package main

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/runs/service"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
	"github.com/sglscv/sglscv/internal/transport/secure"
)

// clientCommand completes a command that calls the service. One whose Use names
// an argument takes a run's name.
func clientCommand(cmd *cobra.Command, call func(client *service.Client, name string) error) *cobra.Command {
	var (
		address  string
		wait     time.Duration
		security secure.Client
	)
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&address, "server", defaultListen, "`HOST:PORT` of the optimizer service")
	flags.DurationVar(&wait, "server-wait", 30*time.Second, "`TIME` to wait for a server that is away or restarting")
	security.BindFlags(flags, "server")
	if cmd.Use != cmd.Name() {
		cmd.Args = oneArgument("the run's name")
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		client, err := service.Dial(address, security, wait)
		if err != nil {
			return err
		}
		defer func() { _ = client.Close() }()
		return call(client, cmd.Flags().Arg(0))
	}
	return cmd
}

func newSubmitCommand() *cobra.Command {
	var (
		submission         service.Submission
		initial, reference string
		follow             bool
	)
	cmd := &cobra.Command{
		Use:     "submit",
		Short:   "Queue a run on the service, and print its name",
		Example: "  optimizer submit --name first --tol 1e-6 --watch",
	}
	flags := cmd.Flags()
	flags.StringVar(&submission.Name, "name", "", "`NAME` of the run; the same submission again makes no second run (default a new name)")
	flags.StringVar(&submission.Problem, "problem", "", "`NAME` of one of the service's problems, if it has several")
	bindWatch(flags, &follow)
	bindControls(flags, &initial, &reference)
	bindSettings(flags, &submission.Settings)
	return clientCommand(cmd, func(client *service.Client, _ string) (err error) {
		submission.Initial, err = readUpload(initial)
		if err != nil {
			return err
		}
		submission.Reference, err = readUpload(reference)
		if err != nil {
			return err
		}
		seen, err := client.Submit(cmd.Context(), submission)
		if err != nil {
			return err
		}
		if follow {
			slog.Info("submitted", "run", seen.Name)
			return watch(cmd, client, seen.Name)
		}
		fmt.Fprintln(cmd.OutOrStdout(), seen.Name)
		return nil
	})
}

func newListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the service's runs"}
	asJSON := bindJSON(cmd.Flags())
	return clientCommand(cmd, func(client *service.Client, _ string) error {
		runs, err := client.List(cmd.Context())
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd.OutOrStdout(), runs)
		}
		return run.WriteTable(cmd.OutOrStdout(), runs)
	})
}

func newGetCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "get NAME", Short: "Show where a run stands"}
	asJSON := bindJSON(cmd.Flags())
	return clientCommand(cmd, func(client *service.Client, name string) error {
		seen, err := client.Get(cmd.Context(), name)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd.OutOrStdout(), seen)
		}
		seen.WriteText(cmd.OutOrStdout())
		return nil
	})
}

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "watch NAME", Short: "Show a run's progress until it ends"}
	bindResultsURL(cmd.Flags())
	return clientCommand(cmd, func(client *service.Client, name string) error { return watch(cmd, client, name) })
}

func newCancelCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "cancel NAME", Short: "Stop a run, and keep its best result so far"}
	return clientCommand(cmd, func(client *service.Client, name string) error {
		seen, err := client.Cancel(cmd.Context(), name)
		if err == nil {
			seen.WriteText(cmd.OutOrStdout())
		}
		return err
	})
}

func newDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "delete NAME", Short: "Remove a run that has ended, with all its files"}
	return clientCommand(cmd, func(client *service.Client, name string) error { return client.Delete(cmd.Context(), name) })
}

func newContinueCommand() *cobra.Command {
	var (
		limits run.Limits
		follow bool
	)
	cmd := &cobra.Command{Use: "continue NAME", Short: "Go on with a run that was cancelled or failed, or extend one that has ended"}
	bindLimits(cmd.Flags(), &limits)
	bindWatch(cmd.Flags(), &follow)
	return clientCommand(cmd, func(client *service.Client, name string) error {
		if _, err := client.Continue(cmd.Context(), name, limits); err != nil || !follow {
			return err
		}
		return watch(cmd, client, name)
	})
}

func newFetchResultCommand() *cobra.Command {
	var (
		out       string
		overwrite bool
	)
	cmd := &cobra.Command{Use: "fetch-result NAME", Short: "Download the result files of a run that has ended"}
	cmd.Flags().StringVar(&out, "out", "", "`DIR` for the files (default runs/NAME)")
	cmd.Flags().BoolVar(&overwrite, "overwrite", false, "replace results that are already in --out")
	return clientCommand(cmd, func(client *service.Client, name string) error {
		dir := cmp.Or(out, filepath.Join("runs", name))
		if !overwrite && run.HoldsRun(dir) {
			return spec.BadInput("%s already holds a run: choose another --out, or add --overwrite", dir)
		}
		if err := client.Fetch(cmd.Context(), name, dir); err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), dir)
		return nil
	})
}

// watch fails if the run does, as `optimizer run` would.
func watch(cmd *cobra.Command, client *service.Client, name string) error {
	var latest atomic.Pointer[run.Observation]
	latest.Store(&run.Observation{})
	stopProgress := run.ShowProgress(cmd.ErrOrStderr(), slog.Default(), func() run.Observation { return *latest.Load() })
	last, err := client.Watch(cmd.Context(), name, func(seen run.Observation) { latest.Store(&seen) })
	stopProgress()
	if err != nil && cmd.Context().Err() != nil {
		return fmt.Errorf("no longer watching; the run %s goes on", name)
	}
	if err != nil {
		return err
	}
	last.WriteText(cmd.OutOrStdout())
	if last.Phase != run.Converged && last.Phase != run.Budget {
		return fmt.Errorf("the run %s did not finish: %s", name, last.Reason)
	}
	if base := cmd.Flag("results-url").Value.String(); base != "" {
		fmt.Fprintf(cmd.OutOrStdout(), "%-12s %s/%s/%s\n", "report", strings.TrimSuffix(base, "/"), name, run.ReportFile)
	}
	return nil
}

func bindWatch(flags *pflag.FlagSet, follow *bool) {
	flags.BoolVar(follow, "watch", false, "then show the run's progress until it ends")
	bindResultsURL(flags)
}

func bindResultsURL(flags *pflag.FlagSet) {
	flags.String("results-url", "", "`URL` at which the service's --data is published, to print where the report is")
}

func bindJSON(flags *pflag.FlagSet) *bool { return flags.Bool("json", false, "print JSON") }

func printJSON(w io.Writer, value any) error { return run.WriteJSON(value)(w) }

func readUpload(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	content, err := textfile.ReadRaw(path, service.MaxUploadBytes)
	if err == nil && len(content) == 0 {
		err = spec.BadInput("%s is empty", path)
	}
	return content, err
}
