package optimizer

import (
	"context"
	"crypto/tls"
	"log/slog"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/internal/transport/secure"
)

// Remote says how to reach oracle servers. Only Addresses is required.
type Remote struct {
	// Addresses are HOST:PORT. A host name stands for all its addresses, which
	// may change during a run.
	Addresses []string
	// Problem names one of the servers' problems. Empty means their only one.
	Problem string
	// TLS encrypts the connections; nil means none.
	TLS *tls.Config
	// Token is the bearer token to send; empty means none.
	Token string
	// Wait is how long to go on with no server, and SolveTimeout the deadline of
	// one solve. Zero means the default of --oracle-wait and --solve-timeout.
	Wait, SolveTimeout time.Duration
	// Logger is told when servers come and go; nil means slog's default.
	Logger *slog.Logger
}

// Replicas is an Oracle that spreads solves over servers, and moves them
// elsewhere when one fails. It keeps to the problem that it first meets.
type Replicas interface {
	Oracle
	// Close ends every call and connection.
	Close()
}

// Dial returns at once; the first use of the Replicas waits for a server. They
// last until Close, whatever becomes of ctx.
func Dial(ctx context.Context, remote Remote) (Replicas, error) {
	p, err := pool.Dial(ctx, pool.Config{
		Addresses: remote.Addresses, Security: secure.Client{Config: remote.TLS, Token: remote.Token},
		Wait: remote.Wait, SolveTimeout: remote.SolveTimeout, Logger: remote.Logger,
	})
	if err != nil {
		return nil, err
	}
	return replicas{p.Oracle(remote.Problem), p, run.Source{Problem: remote.Problem, Oracle: slices.Clone(remote.Addresses)}}, nil
}

type replicas struct {
	*pool.Oracle
	pool   *pool.Pool
	source run.Source
}

func (r replicas) Close() { r.pool.Close() }
