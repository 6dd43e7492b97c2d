// Package secure sets up TLS, mutual TLS and bearer tokens for gRPC servers and
// their clients.
package secure

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"strings"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"github.com/sglscv/sglscv/internal/spec"
)

// Server says whom a server admits. The zero value admits all, unencrypted.
type Server struct {
	CertFile, KeyFile string
	// ClientCAFile, if set, makes clients show a certificate that it signed.
	ClientCAFile     string
	Token, TokenFile string
}

// BindFlags adds --tls-cert, --tls-key, --tls-client-ca, --token and --token-file.
func (s *Server) BindFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.CertFile, "tls-cert", "", "serve TLS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&s.KeyFile, "tls-key", "", "PEM `FILE` with the certificate's private key")
	flags.StringVar(&s.ClientCAFile, "tls-client-ca", "", "admit only clients with a certificate from the authorities in this PEM `FILE`")
	flags.StringVar(&s.Token, "token", "", "admit only clients with this bearer `TOKEN`; best set from the environment")
	flags.StringVar(&s.TokenFile, "token-file", "", "read the token from this `FILE`")
}

// Load reads the files. The configuration is nil without TLS.
func (s Server) Load() (config *tls.Config, token string, err error) {
	token, err = readToken(s.Token, s.TokenFile)
	if err != nil {
		return nil, "", err
	}
	if s.CertFile == "" && s.KeyFile == "" {
		if s.ClientCAFile != "" {
			return nil, "", spec.BadInput("--tls-client-ca needs --tls-cert and --tls-key")
		}
		return nil, token, nil
	}
	own, err := loadKeyPair(s.CertFile, s.KeyFile)
	if err != nil {
		return nil, "", err
	}
	config = &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return own.current(), nil },
	}
	if s.ClientCAFile != "" {
		authorities, err := loadAuthorities(s.ClientCAFile)
		if err != nil {
			return nil, "", err
		}
		// The standard verification could not admit the server's own health check.
		config.ClientAuth = tls.RequireAnyClientCert
		config.VerifyConnection = func(state tls.ConnectionState) error {
			if isOwn(state, own) {
				return nil
			}
			return verifyClient(state.PeerCertificates, authorities)
		}
	}
	return config, token, nil
}

// DialSelf returns credentials with which the server's health check reaches it:
// they trust its certificate alone, whatever names it holds, and show the same.
func (s Server) DialSelf() (grpc.DialOption, error) {
	if s.CertFile == "" && s.KeyFile == "" {
		return grpc.WithTransportCredentials(insecure.NewCredentials()), nil
	}
	own, err := loadKeyPair(s.CertFile, s.KeyFile)
	if err != nil {
		return nil, err
	}
	return grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{
		MinVersion:         tls.VersionTLS12,
		Certificates:       []tls.Certificate{*own.current()},
		InsecureSkipVerify: true, // replaced by the exact match below
		VerifyConnection: func(state tls.ConnectionState) error {
			if !isOwn(state, own) {
				return errors.New("the server's certificate is not the one in " + s.CertFile)
			}
			return nil
		},
	})), nil
}

func isOwn(state tls.ConnectionState, own *keyPair) bool {
	return len(state.PeerCertificates) > 0 && bytes.Equal(state.PeerCertificates[0].Raw, own.current().Certificate[0])
}

func verifyClient(chain []*x509.Certificate, authorities *x509.CertPool) error {
	if len(chain) == 0 {
		return errors.New("the client has no certificate")
	}
	intermediates := x509.NewCertPool()
	for _, certificate := range chain[1:] {
		intermediates.AddCert(certificate)
	}
	_, err := chain[0].Verify(x509.VerifyOptions{
		Roots:         authorities,
		Intermediates: intermediates,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	return err
}

// ServerOptions enforce what Load returned. The token is checked before any of
// a request is read. Health checks need none, since probes cannot send one.
func ServerOptions(config *tls.Config, token string) []grpc.ServerOption {
	var options []grpc.ServerOption
	if config != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(config)))
	}
	if token != "" {
		options = append(options, grpc.InTapHandle(requireToken(token)))
	}
	return options
}

func requireToken(token string) tap.ServerInHandle {
	want := sha256.Sum256([]byte(token))
	return func(ctx context.Context, call *tap.Info) (context.Context, error) {
		if strings.HasPrefix(call.FullMethodName, "/grpc.health.v1.Health/") {
			return ctx, nil
		}
		values := call.Header.Get("authorization")
		if len(values) == 0 {
			return nil, status.Error(codes.Unauthenticated, "this server needs a bearer token")
		}
		scheme, given, _ := strings.Cut(values[0], " ")
		got := sha256.Sum256([]byte(given))
		if !strings.EqualFold(scheme, "bearer") || subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
			return nil, status.Error(codes.Unauthenticated, "the bearer token is wrong")
		}
		return ctx, nil
	}
}
