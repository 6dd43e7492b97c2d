package secure_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func serve(t *testing.T, server secure.Server) string {
	config, token, err := server.Load()
	if err != nil {
		t.Fatal(err)
	}
	return wiretest.Serve(t, oracle.Options{TLS: config, Token: token}, wiretest.NewModel(nil)).Address
}

// call returns the codes of an evaluation and of a health check.
func call(t *testing.T, address string, options ...grpc.DialOption) (work, health codes.Code) {
	conn := must(grpc.NewClient(address, options...))
	defer func() { _ = conn.Close() }()
	_, workErr := oraclev1.NewOracleServiceClient(conn).Evaluate(t.Context(), &oraclev1.EvaluateRequest{U: wiretest.U})
	_, healthErr := healthpb.NewHealthClient(conn).Check(t.Context(), new(healthpb.HealthCheckRequest))
	return status.Code(workErr), status.Code(healthErr)
}

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOnlyTheRightClientIsAdmitted(t *testing.T) {
	ours, theirs := wiretest.NewAuthority(t), wiretest.NewAuthority(t)
	own := ours.Server(t, "oracle")
	withTLS := serve(t, secure.Server{CertFile: own.CertFile, KeyFile: own.KeyFile})
	mutual := serve(t, secure.Server{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: ours.CertFile})
	withToken := serve(t, secure.Server{TokenFile: write(t, "\ufeffsecret\r\n")})
	trusting := secure.Client{CAFile: ours.CertFile, ServerName: "oracle"}
	showing := func(c *wiretest.Certificate) secure.Client {
		return secure.Client{CAFile: ours.CertFile, ServerName: "oracle", CertFile: c.CertFile, KeyFile: c.KeyFile}
	}
	for name, test := range map[string]struct {
		address string
		client  secure.Client
		want    codes.Code
	}{
		"TLS":                          {withTLS, trusting, codes.OK},
		"TLS, plain client":            {withTLS, secure.Client{}, codes.Unavailable},
		"TLS, system's authorities":    {withTLS, secure.Client{ServerName: "oracle"}, codes.Unavailable},
		"TLS, other authority":         {withTLS, secure.Client{CAFile: theirs.CertFile, ServerName: "oracle"}, codes.Unavailable},
		"TLS, other name":              {withTLS, secure.Client{CAFile: ours.CertFile, ServerName: "other"}, codes.Unavailable},
		"TLS client, plain server":     {withToken, secure.Client{TLS: true, Token: "secret"}, codes.Unavailable},
		"mutual":                       {mutual, showing(ours.Client(t)), codes.OK},
		"mutual, no certificate":       {mutual, trusting, codes.Unavailable},
		"mutual, other authority":      {mutual, showing(theirs.Client(t)), codes.Unavailable},
		"mutual, a server certificate": {mutual, showing(ours.Server(t, "oracle")), codes.Unavailable},
		"token":                        {withToken, secure.Client{Token: "secret"}, codes.OK},
		"token, none":                  {withToken, secure.Client{}, codes.Unauthenticated},
		"token, a prefix":              {withToken, secure.Client{Token: "secre"}, codes.Unauthenticated},
	} {
		work, health := call(t, test.address, must(test.client.DialOptions())...)
		if work != test.want || (health == codes.OK) != (test.want != codes.Unavailable) {
			t.Errorf("%s: got %v, and %v for health; want %v", name, work, health, test.want)
		}
	}
}

func TestTheHealthCheckTrustsOnlyItsOwnServer(t *testing.T) {
	authority := wiretest.NewAuthority(t)
	own, other := authority.Server(t, "oracle"), authority.Server(t, "oracle")
	server := secure.Server{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: wiretest.NewAuthority(t).CertFile, Token: "secret"}
	if work, health := call(t, serve(t, server), must(server.DialSelf())); work != codes.Unauthenticated || health != codes.OK {
		t.Errorf("got %v, and %v for health", work, health)
	}
	if _, health := call(t, serve(t, secure.Server{CertFile: other.CertFile, KeyFile: other.KeyFile}), must(server.DialSelf())); health != codes.Unavailable {
		t.Errorf("got %v from another server", health)
	}
}

func TestACertificateIsRenewedWithoutARestart(t *testing.T) {
	authority := wiretest.NewAuthority(t)
	old, renewed := authority.Server(t, "old"), authority.Server(t, "new")
	address := serve(t, secure.Server{CertFile: old.CertFile, KeyFile: old.KeyFile})
	for _, step := range []struct{ from, to, name string }{{renewed.CertFile, old.CertFile, "old"}, {renewed.KeyFile, old.KeyFile, "new"}} {
		if err := os.Rename(step.from, step.to); err != nil {
			t.Fatal(err)
		}
		if work, _ := call(t, address, must(secure.Client{CAFile: authority.CertFile, ServerName: step.name}.DialOptions())...); work != codes.OK {
			t.Errorf("got %v for the %s certificate", work, step.name)
		}
	}
}

func TestSettingsThatWouldNotProtectAreRefused(t *testing.T) {
	authority := wiretest.NewAuthority(t)
	own := authority.Server(t, "oracle")
	for text, server := range map[string]secure.Server{
		"needs --tls-cert":    {ClientCAFile: authority.CertFile},
		"and its key":         {KeyFile: own.KeyFile},
		"does not match":      {CertFile: own.CertFile, KeyFile: authority.KeyFile},
		"no PEM certificate":  {CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: own.KeyFile},
		"the token is empty":  {TokenFile: write(t, "\n")},
		"one line":            {TokenFile: write(t, "a\nb")},
		"not both":            {Token: "a", TokenFile: write(t, "b")},
		"token file: open no": {TokenFile: "no-such-file"},
	} {
		_, _, err := server.Load()
		if wiretest.WantError(t, err, text); !errors.Is(err, spec.ErrBadInput) {
			t.Errorf("%v is not bad input", err)
		}
	}
}
