// Package cli is what the commands share: signals, exit statuses, flags from
// the environment, logging and the metrics endpoint.
package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/process/version"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

const (
	exitFailed   = 1
	exitBadInput = 2
)

// Main runs root and exits. The first SIGINT or SIGTERM cancels the command's
// context, and the second ends the process.
func Main(root *cobra.Command) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	os.Exit(Run(ctx, root))
}

// Run executes root, prints its error and returns the exit status. Commands use
// RunE, and one that takes arguments sets Args. Run owns root's PersistentPreRunE.
func Run(ctx context.Context, root *cobra.Command) int {
	var logs logOptions
	logs.bind(root.PersistentFlags())
	root.Version = version.String()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(suggestFlag)
	root.SetUsageTemplate(root.UsageTemplate() + environmentHelp)
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := readEnvironment(cmd.Flags()); err != nil {
			return err
		}
		logger, err := logs.logger(cmd.ErrOrStderr())
		if err == nil {
			slog.SetDefault(logger)
		}
		return err
	}
	started := false
	watchStart(root, &started)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintf(root.ErrOrStderr(), "%s: %v\n", root.Name(), err)
	if !started {
		fmt.Fprintf(root.ErrOrStderr(), "Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	if !started || errors.Is(err, spec.ErrBadInput) {
		return exitBadInput
	}
	return exitFailed
}

// watchStart tells cobra's own errors, which are all about usage and have no
// type, from those of a command that has begun its work.
func watchStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		if cmd.Args == nil && !cmd.HasSubCommands() {
			cmd.Args = noArguments
		}
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
	for _, child := range cmd.Commands() {
		watchStart(child, started)
	}
}

func noArguments(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("unexpected argument %q", args[0])
	}
	return nil
}

func suggestFlag(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return err
	}
	typed := unknown.GetSpecifiedName()
	if word := unknown.GetSpecifiedShortnames(); word != "" {
		typed = word // a long flag written with one dash
	}
	if cmd.Flags().Lookup(typed) != nil {
		return fmt.Errorf("%w (did you mean %q?)", err, "--"+typed)
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden {
			names = append(names, "--"+f.Name)
		}
	})
	return fmt.Errorf("%w%s", err, suggest.Nearest("--"+typed, names))
}
