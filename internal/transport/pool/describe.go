package pool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// discoveryTimeout is how long a new pool waits for every replica's first answer before
// it goes by those that it has.
const discoveryTimeout = 3 * time.Second

// source is a replica from which a description can be had.
type source struct {
	endpoint
	offer
	client oraclev1.OracleServiceClient
}

// Describe waits for a replica that has the problem.
func (o *Oracle) Describe(ctx context.Context) (spec.Description, error) {
	if d := o.description.Load(); d != nil {
		return *d, nil
	}
	select {
	case o.describing <- struct{}{}:
		defer func() { <-o.describing }()
	case <-ctx.Done():
		return spec.Description{}, ctx.Err()
	}
	if d := o.description.Load(); d != nil {
		return *d, nil
	}
	p := o.pool
	defer p.update(func() { o.outage = delay{} })
	var failure error
	for attempt := 0; ; attempt++ {
		p.mu.Lock()
		sources, err := p.sources(o.problem)
		if err == nil && (failure != nil || len(sources) == 0 && p.discovered()) {
			_, err = p.awaitReplica(o, time.Now())
			if err != nil {
				err = errors.Join(err, failure)
			}
		}
		changed := p.changed
		p.mu.Unlock()
		if err != nil {
			return spec.Description{}, err
		}
		if len(sources) > 0 {
			failure = o.fetch(ctx, sources[attempt%len(sources)], sources)
			if failure == nil {
				break
			}
			if errors.Is(failure, spec.ErrBadInput) {
				return spec.Description{}, failure
			}
		}
		select {
		case <-changed:
		case <-time.After(p.config.poll / 4):
		case <-ctx.Done():
			return spec.Description{}, ctx.Err()
		case <-p.ctx.Done():
			return spec.Description{}, errClosed
		}
	}
	return *o.description.Load(), nil
}

func (o *Oracle) fetch(ctx context.Context, from source, all []source) error {
	d, err := describe(ctx, from.client, from.name)
	if err == nil && d.Fingerprint != from.fingerprint {
		err = fmt.Errorf("it gave the fingerprint %q and then %q", from.fingerprint, d.Fingerprint)
	}
	if err != nil {
		return fmt.Errorf("replica %v: %w", from.endpoint, err)
	}
	if other := slices.IndexFunc(all, func(s source) bool { return s.levels != from.levels }); other >= 0 {
		o.pool.config.Logger.Warn("the replicas offer different levels, so the run uses none; give them all the same version and files",
			"replica", from.String(), "other", all[other].String())
		d.Levels = nil
	}
	o.pool.mu.Lock()
	defer o.pool.mu.Unlock()
	o.problem, o.levels = from.identity, from.levels
	o.description.Store(&d)
	return nil
}

func (p *Pool) discovered() bool {
	unknown := func(given string) bool { _, known := p.names[given]; return !known }
	untried := func(r *replica) bool { return r.state == connecting }
	return time.Since(p.opened) > discoveryTimeout || !slices.ContainsFunc(p.config.Addresses, unknown) && !slices.ContainsFunc(p.replicas, untried)
}

// sources returns the replicas that have the problem, an error if the user must
// change something, or neither if waiting may help.
func (p *Pool) sources(wanted identity) ([]source, error) {
	if !p.discovered() {
		return nil, nil
	}
	var (
		sources []source
		names   []string
		barred  bool
	)
	for _, r := range p.replicas {
		barred = barred || r.state == refused
		if r.state != up {
			continue
		}
		for _, o := range r.offers {
			names = append(names, o.name)
		}
		o, found := r.find(wanted.name)
		if found && (wanted.fingerprint == "" || wanted.fingerprint == o.fingerprint) {
			sources = append(sources, source{r.endpoint, o, r.link.client})
		} else if found {
			barred = true
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)
	switch {
	case wanted == identity{} && len(names) > 1:
		return nil, spec.BadInput("the oracle has the problems %q; choose one with --problem", names)
	case len(sources) > 0:
		return sources, agree(sources)
	case len(names) > 0 && wanted.name != "" && !slices.Contains(names, wanted.name):
		return nil, spec.BadInput("unknown problem %q%s; the oracle has %q", wanted.name, suggest.Nearest(wanted.name, names), names)
	case barred:
		return nil, spec.BadInput("no replica can be used: %s", p.obstacles(wanted, nil))
	}
	return nil, nil
}

// agree refuses to guess which of two problems the user means.
func agree(sources []source) error {
	if !slices.ContainsFunc(sources, func(s source) bool { return s.identity != sources[0].identity }) {
		return nil
	}
	var each []string
	for _, s := range sources {
		each = append(each, fmt.Sprintf("%v has %q", s.endpoint, s.fingerprint))
	}
	return spec.BadInput("the replicas' fingerprints of problem %q differ: %s", sources[0].name, strings.Join(each, "; "))
}

// obstacles says why each replica does not serve the problem.
func (p *Pool) obstacles(problem identity, levels *string) string {
	const most = 8
	var reasons []string
	for _, given := range p.config.Addresses {
		if name := p.names[given]; len(name.endpoints) == 0 {
			reasons = append(reasons, fmt.Sprintf("%s: %v", given, cmp.Or(name.err, errors.New("it has no address yet"))))
		}
	}
	for _, r := range p.replicas {
		if err := r.obstacle(problem, levels); err != nil && p.counts(r) {
			if s := r.statsOf[problem]; s != nil && len(s.lostOn) > 0 {
				err = fmt.Errorf("%w (when it stopped, it had been given y = %v)", err, s.lostOn)
			}
			reasons = append(reasons, fmt.Sprintf("%v: %v", r.endpoint, err))
		}
	}
	if len(reasons) > most {
		reasons = append(reasons[:most], fmt.Sprintf("and %d more", len(reasons)-most))
	}
	return strings.Join(reasons, "; ")
}
