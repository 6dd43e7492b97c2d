package pool

import (
	"context"
	"maps"
	"time"

	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// With n servers behind a balancer that picks at random, k·n calls all miss a
// given one with a probability below exp(-k).
const (
	// A server that the search misses turns up at a later heartbeat.
	searchCalls = 3
	// A server that is dropped by mistake does too.
	expiryCalls = 10
	// maxSearch bounds one poll, and maxBackends the slots of a server that
	// wrongly gives a new identity each time.
	maxSearch   = 256
	maxBackends = 1024
)

// backends are the server processes that answer on one connection: one, or
// behind a proxy that balances calls, several. They differ by their replica_id.
type backends struct {
	known            map[string]backend
	calls, lastFound int
}

type backend struct{ slots, lastSeen int }

// poll is one heartbeat, repeated for as long as new servers turn up.
func (b *backends) poll(ctx context.Context, client oraclev1.OracleServiceClient, timeout time.Duration) error {
	for range maxSearch {
		reply, err := askSummary(ctx, client, timeout)
		if err != nil {
			return err
		}
		b.note(reply.GetReplicaId(), slotsOf(reply))
		if b.calls-b.lastFound >= searchCalls*len(b.known) {
			break
		}
	}
	return nil
}

func (b *backends) note(id string, slots int) {
	if b.known == nil {
		b.known = map[string]backend{}
	}
	b.calls++
	if _, known := b.known[id]; !known {
		if len(b.known) >= maxBackends {
			return
		}
		b.lastFound = b.calls
	}
	b.known[id] = backend{slots, b.calls}
	oldest := b.calls - expiryCalls*len(b.known)
	maps.DeleteFunc(b.known, func(_ string, server backend) bool { return server.lastSeen < oldest })
}

func (b *backends) slots() (total int) {
	for _, server := range b.known {
		total += server.slots
	}
	return total
}
