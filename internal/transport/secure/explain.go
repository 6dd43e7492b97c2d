package secure

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync/atomic"

	"google.golang.org/grpc/credentials"

	"github.com/sglscv/sglscv/internal/spec"
)

// Explain rewrites gRPC's message about a connection to a peer such as "oracle".
// The error is bad input where only other TLS settings can help.
func Explain(message, peer string) error {
	if inner, found := strings.CutPrefix(message, `connection error: desc = "`); found {
		message = strings.TrimSuffix(inner, `"`)
		message = strings.TrimPrefix(strings.TrimPrefix(message, "transport: "), "Error while dialing: ")
	}
	switch {
	case strings.Contains(message, noCertificate):
		return spec.BadInput("the %s asks for a client certificate; give one with --%[1]s-tls-cert and --%[1]s-tls-key", peer)
	case strings.Contains(message, "tls: "):
		return spec.BadInput("%s (see the --%s-tls flags)", message, peer)
	case strings.Contains(message, "server preface"):
		return fmt.Errorf("%s (does it expect TLS, or not speak gRPC? See --%s-tls)", message, peer)
	}
	return errors.New(message)
}

const noCertificate = "no client certificate was given"

// diagnosing tells why a server hangs up. In TLS 1.3 a client's handshake ends
// before the server has judged it, so a refusal may show only as a broken pipe.
type diagnosing struct {
	credentials.TransportCredentials
	config *tls.Config
}

func (d diagnosing) Clone() credentials.TransportCredentials { return d }

func (d diagnosing) ClientHandshake(ctx context.Context, authority string, raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	if d.config.GetClientCertificate != nil || len(d.config.Certificates) > 0 {
		return d.TransportCredentials.ClientHandshake(ctx, authority, raw)
	}
	watched, config := new(anonymousConn), d.config.Clone()
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		watched.awaitsVerdict.Store(true)
		return new(tls.Certificate), nil
	}
	conn, info, err := credentials.NewTLS(config).ClientHandshake(ctx, authority, raw)
	if err != nil || !watched.awaitsVerdict.Load() {
		return conn, info, watched.explain(err)
	}
	watched.Conn = conn
	return watched, info, nil
}

// anonymousConn was asked for a certificate and had none. The server may not insist.
type anonymousConn struct {
	net.Conn
	awaitsVerdict atomic.Bool
}

func (c *anonymousConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.awaitsVerdict.Store(false)
	}
	return n, c.explain(err)
}

func (c *anonymousConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	return n, c.explain(err)
}

func (c *anonymousConn) explain(err error) error {
	if err == nil || !c.awaitsVerdict.Load() {
		return err
	}
	return fmt.Errorf("%s: %w", noCertificate, err)
}
