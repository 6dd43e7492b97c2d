// Optimizer finds the control that does best on average over a problem's
// uncertain inputs, with the solver in this process or on oracle servers.
package main

import (
	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/process/cli"
	"github.com/sglscv/sglscv/internal/process/footprint"
)

func main() {
	footprint.LimitGarbage()
	cli.Main(newRootCommand())
}

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "optimizer",
		Short: "Find the control that does best on average over uncertain inputs",
		Example: "  optimizer run --problem contaminant\n" +
			"  optimizer run --oracle host1:50051,host2:50051 --tol 1e-6 --out runs/first\n" +
			"  optimizer resume runs/first --tol 1e-7",
	}
	addGroup(root, "Optimize:",
		newRunCommand(),
		newResumeCommand(),
		newEvaluateCommand(),
		newSweepCommand(),
		newCompareCommand(),
		newCheckCommand(),
		newStateCommand(),
	)
	addGroup(root, "Optimize as a service:",
		newServeCommand(),
		cli.HealthCommand(defaultListen),
		newSubmitCommand(),
		newListCommand(),
		newGetCommand(),
		newWatchCommand(),
		newCancelCommand(),
		newContinueCommand(),
		newFetchResultCommand(),
		newDeleteCommand(),
	)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}
