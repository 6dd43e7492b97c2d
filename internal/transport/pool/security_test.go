package pool

import (
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

func TestThePoolVerifiesTheHostNameAndExplainsRefusals(t *testing.T) {
	authority := wiretest.NewAuthority(t)
	own, client := authority.Server(t, "oracle"), authority.Client(t)
	config, token, err := secure.Server{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: authority.CertFile, Token: "right"}.Load()
	if err != nil {
		t.Fatal(err)
	}
	s := wiretest.Serve(t, oracle.Options{TLS: config, Token: token}, wiretest.NewModel(nil))
	var dns names
	dns.set(nil, "127.0.0.1")
	byName := "oracle" + portOf(s.Address)
	good := secure.Client{CAFile: authority.CertFile, CertFile: client.CertFile, KeyFile: client.KeyFile, Token: "right"}
	wiretest.Verify(t, dial(t, Config{Security: good, lookup: dns.lookup}, byName).Oracle(""), 3)

	wantBadInput(t, dial(t, Config{Security: good}, s.Address).Oracle(""), s.Address, "x509", "--oracle-tls")
	good.ServerName = "oracle"
	wiretest.Verify(t, dial(t, Config{Security: good}, s.Address).Oracle(""), 3)
	good.Token = "wrong"
	wantBadInput(t, dial(t, Config{Security: good}, s.Address).Oracle(""), "token is wrong", "--oracle-token")

	for range 20 { // the server's refusal races with the client's first write
		wantBadInput(t, dial(t, Config{Security: secure.Client{CAFile: authority.CertFile, ServerName: "oracle"}}, s.Address).Oracle(""), "--oracle-tls-cert")
	}

	_, err = dial(t, Config{Wait: 50 * time.Millisecond}, s.Address).Oracle("").Describe(t.Context())
	wiretest.WantError(t, err, "no replica was available", s.Address)
}
