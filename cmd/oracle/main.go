// Command oracle computes costs and gradients: for optimizers over gRPC, or one
// at a time from standard input.
package main

import (
	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/process/cli"
	"github.com/sglscv/sglscv/internal/process/footprint"
)

const defaultListen = "127.0.0.1:50051"

func main() {
	footprint.LimitGarbage()
	root := &cobra.Command{
		Use:   "oracle",
		Short: "Compute costs and gradients for the optimizer",
	}
	root.AddCommand(serveCommand(), evalCommand(), cli.HealthCommand(defaultListen))
	cli.Main(root)
}
