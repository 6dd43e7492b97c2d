package pool

import (
	"context"
	"slices"
	"sync"

	"google.golang.org/grpc"

	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// Endpoint is a direct line to one replica, with no retries and no checks.
type Endpoint struct {
	// Address names the replica as the pool's messages do.
	Address string
	// Err says why the replica cannot be reached; Summary and Client are then nil.
	Err error
	// Summary is its reply to a summary_only Describe.
	Summary *oraclev1.DescribeResponse
	Client  oraclev1.OracleServiceClient

	at   endpoint
	conn *grpc.ClientConn
}

// Close ends the connection.
func (e *Endpoint) Close() {
	if e.conn != nil {
		_ = e.conn.Close()
	}
}

// DialEach reaches each replica on its own, as a pool would. A replica with two
// addresses appears once. The caller closes the endpoints.
func DialEach(ctx context.Context, config Config) ([]*Endpoint, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	var (
		all   []*Endpoint
		asked sync.WaitGroup
	)
	for _, given := range config.Addresses {
		endpoints, err := config.resolve(ctx, given)
		if err != nil {
			all = append(all, &Endpoint{Address: given, Err: err})
		}
		for _, at := range endpoints {
			e := &Endpoint{Address: at.String(), at: at}
			all = append(all, e)
			asked.Go(func() { e.Err = e.reach(ctx, config) })
		}
	}
	asked.Wait()
	var distinct []*Endpoint
	for _, e := range all {
		if slices.ContainsFunc(distinct, e.repeats) || e.Err != nil && slices.ContainsFunc(all, e.isSpareOf) {
			e.Close()
		} else {
			distinct = append(distinct, e)
		}
	}
	return distinct, nil
}

func (e *Endpoint) reach(ctx context.Context, config Config) (err error) {
	e.conn, err = config.connect(e.at)
	if err != nil {
		return err
	}
	client := oraclev1.NewOracleServiceClient(e.conn)
	e.Summary, err = askSummary(ctx, client, describeTimeout)
	if err != nil {
		return explain(err)
	}
	e.Client = client
	return nil
}

func (e *Endpoint) repeats(other *Endpoint) bool {
	return e.Err == nil && other.Err == nil && replicaID(e.Summary, e.at) == replicaID(other.Summary, other.at)
}

func (e *Endpoint) isSpareOf(other *Endpoint) bool { return other.Err == nil && e.at.mirrors(other.at) }
