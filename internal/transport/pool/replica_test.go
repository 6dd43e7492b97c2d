package pool

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// names is a name server with one record.
type names struct{ record atomic.Pointer[record] }

type record struct {
	addresses []netip.Addr
	err       error
}

func (n *names) set(err error, addresses ...string) {
	r := &record{err: err}
	for _, address := range addresses {
		r.addresses = append(r.addresses, netip.MustParseAddr(address))
	}
	n.record.Store(r)
}

func (n *names) lookup(context.Context, string) ([]netip.Addr, error) {
	r := n.record.Load()
	return r.addresses, r.err
}

func portOf(address string) string { return address[strings.LastIndex(address, ":"):] }

func canListen(address string) bool {
	listener, err := net.Listen("tcp", address)
	return err == nil && listener.Close() == nil
}

func TestScalingFollowsTheNameServer(t *testing.T) {
	if !canListen("127.0.0.2:0") {
		t.Skip("this system has only one loopback address")
	}
	gate := wiretest.NewGate()
	first := serve(t, 1, gate.Hold)
	second := wiretest.ServeOn(t, wiretest.Listen(t, "127.0.0.2"+portOf(first.Address)), oracle.Options{Workers: 2}, wiretest.NewModel(gate.Hold))
	var dns names
	dns.set(nil, "127.0.0.1")
	p := dial(t, Config{lookup: dns.lookup}, "oracle"+portOf(first.Address))
	o := p.run(1)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 10) })
	gate.Await(t, 1)

	dns.set(nil, "127.0.0.2", "127.0.0.1")
	gate.Await(t, 3)
	dns.set(&net.DNSError{IsTimeout: true})
	time.Sleep(3 * p.config.poll)
	if o.Capacity() != 3 || p.metric("replica_up", second.Address) != 1 {
		t.Errorf("the capacity is %d, want 3", o.Capacity())
	}

	dns.set(nil, "127.0.0.1")
	p.await("replica_up", -1, second.Address)
	if o.Capacity() != 1 {
		t.Errorf("the capacity is %d, want 1", o.Capacity())
	}
	gate.Open()
	if wait(); solves(t, second) != 2 || o.Retries() != 0 {
		t.Errorf("the replica that left ended %d solves, with %d retries", solves(t, second), o.Retries())
	}

	dns.set(&net.DNSError{IsNotFound: true})
	p.await("replica_up", -1)
}

func TestOneReplicaAtTwoAddressesCountsOnce(t *testing.T) {
	s := serve(t, 3, nil)
	a, b := newCable(t, "127.0.0.1:0", s.Address), newCable(t, "127.0.0.1:0", "")
	config := Config{Addresses: []string{a.address, b.address, a.address}}
	p := dial(t, config, config.Addresses...)
	o := p.run(3)
	b.replug(s.Address)
	p.await("replica_up", -1, b.address)
	if o.Capacity() != 3 || p.metric("replicas") != 1 {
		t.Errorf("the capacity is %d, of %v replicas", o.Capacity(), p.metric("replicas"))
	}
	wantEndpoints(t, config, a.address)
	a.replug("")
	wiretest.Verify(t, o, 5)
}

func TestLocalhostIsOneHealthyReplica(t *testing.T) {
	var dns names
	dns.set(nil, "::1", "127.0.0.1")
	s := serve(t, 2, nil)
	if canListen("[::1]:0") {
		newCable(t, "[::1]"+portOf(s.Address), "")
	}
	config := Config{lookup: dns.lookup, Addresses: []string{"localhost" + portOf(s.Address)}}
	p := dial(t, config, config.Addresses...)
	wiretest.Verify(t, p.run(2), 5)
	if p.metric("replicas") != 1 || strings.Contains(p.logs.String(), "WARN") {
		t.Errorf("%v replicas, and the logs %s", p.metric("replicas"), p.logs)
	}
	wantEndpoints(t, config, config.Addresses[0]+" ("+s.Address+")")
}

func wantEndpoints(t *testing.T, config Config, want ...string) {
	t.Helper()
	endpoints, err := DialEach(t.Context(), config)
	var got []string
	for _, e := range endpoints {
		got = append(got, e.Address)
		if e.Err != nil {
			got = append(got, "unreachable")
		}
		e.Close()
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("found %q, %v; want %q", got, err, want)
	}
}

func TestDialEachListsEachReplica(t *testing.T) {
	a, b, dead := serve(t, 1, nil).Address, serveForeign(t, new(foreign)), newCable(t, "127.0.0.1:0", "").address
	wantEndpoints(t, Config{Addresses: []string{a, dead, b}}, a, dead, "unreachable", b)
}

func TestARunWaitsForAReplicaToReturn(t *testing.T) {
	gate := wiretest.NewGate()
	c := newCable(t, "127.0.0.1:0", serve(t, 2, gate.Hold).Address)
	p := dial(t, Config{}, c.address)
	o := p.run(2)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 6) })
	gate.Await(t, 2)
	c.replug("")
	p.logs.Await(t, "waiting for one", "stopping_in=10m", c.address)
	if o.Capacity() != 0 || p.metric("replicas", "down") != 1 {
		t.Errorf("the capacity is %d", o.Capacity())
	}
	c.replug(serve(t, 1, nil).Address)
	wait()
	p.logs.Await(t, "available again")
	if p.metric("retries_total", "lost") < 2 {
		t.Errorf("got %v retries", p.metric("retries_total", "lost"))
	}
}

func TestARunStopsAfterItsWait(t *testing.T) {
	c := newCable(t, "127.0.0.1:0", "")
	p := dial(t, Config{Wait: 100 * time.Millisecond}, c.address)
	_, atStart := p.Oracle("").Describe(t.Context())
	c.replug(serve(t, 1, nil).Address)
	o := p.run(1)
	c.replug("")
	_, later := o.Evaluate(t.Context(), wiretest.U, wiretest.Ys(2))
	for _, err := range []error{atStart, later} {
		if wiretest.WantError(t, err, "no replica was available for 100ms", c.address); errors.Is(err, spec.ErrBadInput) {
			t.Errorf("%v is bad input", err)
		}
	}
}

func TestASilentReplicaIsGivenUp(t *testing.T) {
	gate := wiretest.NewGate()
	c := newCable(t, "127.0.0.1:0", serve(t, 1, gate.Hold).Address)
	p := dial(t, Config{silence: 500 * time.Millisecond}, c.address)
	o := p.run(1)
	defer inBackground(t, func() { wiretest.Verify(t, o, 2) })()
	gate.Await(t, 1)
	c.silent.Store(true)
	p.logs.Await(t, "replica is down", "stopped answering")
	gate.Await(t, 0)
	gate.Open()
	c.silent.Store(false)
}

func TestADrainingReplicaFinishesItsSolvesAndGetsNoMore(t *testing.T) {
	gate := wiretest.NewGate()
	leaving := serve(t, 2, gate.Hold)
	next := newCable(t, "127.0.0.1:0", "")
	p := dial(t, Config{}, leaving.Address, next.address)
	o := p.run(2)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 6) })
	gate.Await(t, 2)
	leaving.Drain()
	p.await("replicas", 2, "down")
	gate.Open()
	<-leaving.Done
	next.replug(serve(t, 1, nil).Address)
	if wait(); p.metric("replica_evaluations_total", leaving.Address) != 2 || o.Retries() != 0 {
		t.Errorf("it gave %v evaluations, with %d retries", p.metric("replica_evaluations_total", leaving.Address), o.Retries())
	}
}

func serveVersion(t *testing.T, fingerprint string) *wiretest.Server {
	model := wiretest.NewModel(nil)
	model.Description.Fingerprint = fingerprint
	return wiretest.Serve(t, oracle.Options{Workers: 1}, model)
}

func wantBadInput(t *testing.T, o *Oracle, parts ...string) {
	t.Helper()
	_, err := o.Describe(t.Context())
	if wiretest.WantError(t, err, parts...); !errors.Is(err, spec.ErrBadInput) {
		t.Errorf("%v is not bad input", err)
	}
}

func TestFingerprintsThatDifferAtTheStartAreRefusedByName(t *testing.T) {
	a, b := serveVersion(t, "v1"), serveVersion(t, "v2")
	p := dial(t, Config{}, a.Address, b.Address)
	p.await("slots", 2)
	wantBadInput(t, p.Oracle("shift"), a.Address+` has "v1"`, b.Address+` has "v2"`)
	wantBadInput(t, p.Resume("shift", "v0"), a.Address, b.Address, `this run's is "v0"`)
	if wiretest.Verify(t, p.Resume("shift", "v2"), 20); solves(t, a) != 0 {
		t.Error("a resumed run used the wrong replica")
	}
}

func TestAReplicaThatReturnsChangedIsRefusedByName(t *testing.T) {
	// These servers check no fingerprint, so only the pool can notice.
	other := &foreign{then: func(*oraclev1.EvaluateResponse) error { t.Error("the changed replica got work"); return nil }}
	address := serveForeign(t, other)
	other.problem.PartialDerivatives = true
	c := newCable(t, "127.0.0.1:0", serveForeign(t, new(foreign)))
	p := dial(t, Config{}, c.address, serveForeign(t, new(foreign)))
	o := p.run(2)
	c.replug(address)
	p.logs.Await(t, "replica is down", c.address)
	p.await("slots", 2)
	wiretest.Verify(t, o, 50)
	p.logs.Await(t, "replica refused", c.address, "fingerprint")
	if o.Capacity() != 1 || p.metric("replicas", "refused") != 1 {
		t.Errorf("the capacity is %d, with %v refused", o.Capacity(), p.metric("replicas", "refused"))
	}
}

func TestARunWhoseProblemHasLeftSaysSo(t *testing.T) {
	other := wiretest.NewModel(nil)
	other.Description.Name = "other"
	own := serve(t, 1, nil).Address
	c := newCable(t, "127.0.0.1:0", own)
	p := dial(t, Config{}, c.address)
	o := p.run(1)
	c.replug(wiretest.Serve(t, oracle.Options{}, other).Address)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 2) })
	wiretest.Eventually(t, "it says why it waits", func() bool { return strings.Contains(o.Waiting(), `no problem "shift", only ["other"]`) })
	p.await("unused_replicas", 1)
	p.logs.Await(t, "of no use", c.address)
	c.replug(own)
	if wait(); o.Waiting() != "" {
		t.Errorf("it still waits: %s", o.Waiting())
	}
}

func TestChoosingAProblem(t *testing.T) {
	other := wiretest.NewModel(nil)
	other.Description.Name = "other"
	p := dial(t, Config{}, wiretest.Serve(t, oracle.Options{}, wiretest.NewModel(nil), other).Address)
	wantBadInput(t, p.Oracle(""), `["other" "shift"]`, "--problem")
	wantBadInput(t, p.Oracle("shiftt"), "unknown problem", "did you mean")
	wiretest.Verify(t, p.Oracle("other"), 2)
}

func TestTheLeastServerWillDo(t *testing.T) {
	o := dial(t, Config{}, serveForeign(t, new(foreign))).Oracle("")
	wiretest.Verify(t, o, 30)
	if d, _ := o.Describe(t.Context()); d.Name != "shift" || d.Fingerprint == "" || o.Capacity() != 1 {
		t.Errorf("got %+v with the capacity %d", d, o.Capacity())
	}
	if _, err := o.States(t.Context(), wiretest.U, wiretest.Ys(1)); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v for states", err)
	}
}

func TestAnInvalidDescriptionIsRefused(t *testing.T) {
	for _, fingerprint := range []string{"", "v1"} {
		address := serveForeign(t, &foreign{problem: &oraclev1.Problem{Size: 2, Nodes: []float64{0, 0, 1}, Fingerprint: fingerprint}})
		wantBadInput(t, dial(t, Config{}, address).Oracle(""), address, "nodes has 3 numbers")
	}
}

func TestBadAddressesAreRefused(t *testing.T) {
	for _, addresses := range [][]string{nil, {"localhost"}, {":1"}, {"localhost:0"}, {"localhost:http"}, {"http://localhost:1"}, {""}} {
		if _, err := Dial(t.Context(), Config{Addresses: addresses}); !errors.Is(err, spec.ErrBadInput) {
			t.Errorf("%q gave %v", addresses, err)
		}
	}
}
