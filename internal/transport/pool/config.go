package pool

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/keepalive"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// Config says where the replicas are and how patient to be with them.
type Config struct {
	// Addresses are HOST:PORT. A host name stands for all its addresses.
	Addresses []string
	Security  secure.Client
	// Wait is how long a run goes on with no replica to serve it. 0 means ten
	// minutes, or less where waiting is unlikely to help: see Pool.patience.
	Wait time.Duration
	// SolveTimeout is the deadline of one solve. 0 derives it from the solves seen.
	SolveTimeout time.Duration
	// Slots is the number of calls to keep open at each address. 0 asks the servers.
	Slots int
	// Logger is slog's default if nil.
	Logger *slog.Logger
	// Metrics takes the pool's metrics; nil means none.
	Metrics prometheus.Registerer

	credentials []grpc.DialOption
	// Tests replace these.
	lookup      func(ctx context.Context, host string) ([]netip.Addr, error)
	poll        time.Duration
	silence     time.Duration
	minDeadline time.Duration
	maxBackoff  time.Duration
}

// BindFlags adds --oracle, --oracle-slots, --oracle-wait, --solve-timeout and the flags for TLS and tokens.
func (c *Config) BindFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&c.Addresses, "oracle", c.Addresses, "remote solvers at `HOST:PORT[,...]`; a host name stands for all its addresses")
	flags.IntVar(&c.Slots, "oracle-slots", c.Slots, "`N` solves at once at each address, as behind a load balancer (default what the servers there say)")
	flags.DurationVar(&c.Wait, "oracle-wait", c.Wait, "stop, resumable, after this long with no replica (default 10m, or 30s if none has ever answered or all are hung)")
	flags.DurationVar(&c.SolveTimeout, "solve-timeout", c.SolveTimeout, "try a remote solve elsewhere after this long (default 20 times the slowest so far, at least 1m)")
	c.Security.BindFlags(flags, "oracle")
}

// complete checks c, reads its files and fills in its defaults.
func (c Config) complete() (Config, error) {
	if len(c.Addresses) == 0 {
		return c, spec.BadInput("no oracle is given; use --oracle HOST:PORT")
	}
	if c.Wait < 0 || c.SolveTimeout < 0 || c.Slots < 0 {
		return c, spec.BadInput("--oracle-slots, --oracle-wait and --solve-timeout cannot be negative")
	}
	c.Addresses = slices.Clone(c.Addresses)
	for i, address := range c.Addresses {
		c.Addresses[i] = strings.TrimSpace(address)
		host, port, err := net.SplitHostPort(c.Addresses[i])
		number, _ := strconv.Atoi(port)
		if err != nil || host == "" || strings.ContainsAny(host, "/ ") || number < 1 || number > math.MaxUint16 {
			return c, spec.BadInput("the oracle's address is %q, expected HOST:PORT", address)
		}
	}
	c.Logger = cmp.Or(c.Logger, slog.Default())
	c.poll = cmp.Or(c.poll, time.Second)
	c.silence = cmp.Or(c.silence, 6*time.Second)
	c.minDeadline = cmp.Or(c.minDeadline, time.Minute)
	c.maxBackoff = cmp.Or(c.maxBackoff, 2*time.Second)
	if c.lookup == nil {
		c.lookup = func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		}
	}
	var err error
	c.credentials, err = c.Security.DialOptions()
	return c, err
}

// endpoint is one address of a configured HOST:PORT.
type endpoint struct {
	given   string
	address netip.AddrPort
}

func (e endpoint) String() string {
	if address := e.address.String(); address != e.given {
		return e.given + " (" + address + ")"
	}
	return e.given
}

// mirrors reports whether e and other are likely one server's IPv4 and IPv6 addresses.
func (e endpoint) mirrors(other endpoint) bool {
	return e.given == other.given && e.address.Addr().Is4() != other.address.Addr().Is4()
}

func (c Config) resolve(ctx context.Context, given string) ([]endpoint, error) {
	if address, err := netip.ParseAddrPort(given); err == nil {
		return []endpoint{{given, address}}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, 4*time.Second)
	defer cancel()
	host, port, _ := net.SplitHostPort(given)
	number, _ := strconv.Atoi(port)
	addresses, err := c.lookup(ctx, host)
	if err != nil {
		return nil, err
	}
	var endpoints []endpoint
	for _, address := range addresses {
		endpoints = append(endpoints, endpoint{given, netip.AddrPortFrom(address.Unmap(), uint16(number))})
	}
	slices.SortFunc(endpoints, func(a, b endpoint) int { return a.address.Compare(b.address) })
	return slices.Compact(endpoints), nil
}

// connect returns a connection to one address, which opens at its first call.
//
// A peer that is cut off is noticed by TCP's keepalive, which its kernel answers
// however busy it is. gRPC's own pings would make a server with default
// settings hang up during a long solve, so they are put off for good; they are
// on at all because their timeout is also the limit on unacknowledged data.
func (c Config) connect(e endpoint) (*grpc.ClientConn, error) {
	dialer := net.Dialer{KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 2 * time.Second, Interval: time.Second, Count: 6}}
	options := []grpc.DialOption{
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "tcp", e.address.String())
		}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10000 * time.Hour, Timeout: 8 * time.Second}),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.DefaultConfig, MinConnectTimeout: c.silence}),
		grpc.WithIdleTimeout(0),
	}
	// The target is the name that the server's certificate must hold.
	return grpc.NewClient("passthrough:///"+strings.ReplaceAll(e.given, "%", "%25"), slices.Concat(options, wire.DialOptions(), c.credentials)...)
}
