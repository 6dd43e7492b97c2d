package cli

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/sglscv/sglscv/internal/transport/secure"
)

// HealthCommand asks the binary's own server whether it is serving, for images
// that hold no other program. It takes the server's flags, so in a container
// that is configured by its environment it needs none.
func HealthCommand(defaultListen string) *cobra.Command {
	var (
		listen   string
		timeout  time.Duration
		security secure.Server
	)
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Exit with 0 if the server on this machine is serving",
		Long: "Exit with 0 if the server on this machine is serving, and with 1 if not.\n" +
			"Give it the same --listen and TLS flags as the server, or the same environment.",
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
			defer cancel()
			if err := checkHealth(ctx, listen, security); err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), "serving")
			return nil
		},
	}
	cmd.Flags().StringVar(&listen, "listen", defaultListen, "`HOST:PORT` that the server listens on")
	cmd.Flags().DurationVar(&timeout, "timeout", 3*time.Second, "time to wait for the answer")
	security.BindFlags(cmd.Flags())
	return cmd
}

func checkHealth(ctx context.Context, listen string, security secure.Server) error {
	host, port, err := splitAddress("listen", listen)
	if err != nil {
		return err
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	credentials, err := security.DialSelf()
	if err != nil {
		return err
	}
	address := net.JoinHostPort(host, port)
	conn, err := grpc.NewClient("passthrough:///"+address, credentials, grpc.WithNoProxy())
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	reply, err := healthpb.NewHealthClient(conn).Check(ctx, &healthpb.HealthCheckRequest{})
	if err != nil {
		return fmt.Errorf("%s is not serving: %w", address, err)
	}
	if reply.GetStatus() != healthpb.HealthCheckResponse_SERVING {
		return fmt.Errorf("%s is not serving: it says %v", address, reply.GetStatus())
	}
	return nil
}
