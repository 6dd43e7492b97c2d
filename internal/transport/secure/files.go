package secure

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"strings"
	"sync/atomic"

	"github.com/sglscv/sglscv/internal/spec"
)

// keyPair follows its files, so that a certificate can be renewed during a run.
type keyPair struct {
	certFile, keyFile string
	lastGood          atomic.Pointer[tls.Certificate]
}

func loadKeyPair(certFile, keyFile string) (*keyPair, error) {
	if certFile == "" || keyFile == "" {
		return nil, spec.BadInput("TLS needs both a certificate and its key, but got only %s", certFile+keyFile)
	}
	pair := &keyPair{certFile: certFile, keyFile: keyFile}
	if err := pair.reload(); err != nil {
		return nil, spec.BadInput("certificate %s with key %s: %w", certFile, keyFile, err)
	}
	return pair, nil
}

func (p *keyPair) reload() error {
	certificate, err := tls.LoadX509KeyPair(p.certFile, p.keyFile)
	if err == nil {
		p.lastGood.Store(&certificate)
	}
	return err
}

func (p *keyPair) current() *tls.Certificate {
	_ = p.reload() // halfway through a renewal the files do not match
	return p.lastGood.Load()
}

func loadAuthorities(file string) (*x509.CertPool, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, spec.BadInput("certificate authorities: %w", err)
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(text) {
		return nil, spec.BadInput("%s holds no PEM certificate", file)
	}
	return authorities, nil
}

func readToken(token, file string) (string, error) {
	if token == "" && file == "" {
		return "", nil
	}
	if file != "" {
		if token != "" {
			return "", spec.BadInput("give a token or the token file %s, not both", file)
		}
		text, err := os.ReadFile(file)
		if err != nil {
			return "", spec.BadInput("token file: %w", err)
		}
		token = strings.TrimPrefix(string(text), "\ufeff")
	}
	// A blank secret must not turn the check off.
	token = strings.TrimSpace(token)
	if token == "" {
		return "", spec.BadInput("the token is empty")
	}
	if strings.ContainsFunc(token, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", spec.BadInput("the token must be one line of printable ASCII")
	}
	return token, nil
}
