package secure

import (
	"context"
	"crypto/tls"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// Client says how to reach a server. The zero value is unencrypted and anonymous.
type Client struct {
	// TLS is implied by any of the four fields after it.
	TLS bool
	// CAFile replaces the system's authorities.
	CAFile            string
	CertFile, KeyFile string
	// ServerName replaces the host name that the server's certificate must hold.
	ServerName       string
	Token, TokenFile string
	// Config, if not nil, stands for all the fields about TLS.
	Config *tls.Config
}

// BindFlags adds --PEER-tls, --PEER-tls-ca, --PEER-tls-cert, --PEER-tls-key,
// --PEER-tls-name, --PEER-token and --PEER-token-file, for a peer such as "oracle".
func (c *Client) BindFlags(flags *pflag.FlagSet, peer string) {
	flags.BoolVar(&c.TLS, peer+"-tls", false, "reach the "+peer+" over TLS; implied by the other TLS flags")
	flags.StringVar(&c.CAFile, peer+"-tls-ca", "", "trust the authorities in this PEM `FILE` instead of the system's")
	flags.StringVar(&c.CertFile, peer+"-tls-cert", "", "show the "+peer+" the client certificate in this PEM `FILE`")
	flags.StringVar(&c.KeyFile, peer+"-tls-key", "", "PEM `FILE` with that certificate's private key")
	flags.StringVar(&c.ServerName, peer+"-tls-name", "", "`NAME` in the "+peer+"'s certificate, if not the host in its address")
	flags.StringVar(&c.Token, peer+"-token", "", "bearer `TOKEN` for the "+peer+"; best set from the environment")
	flags.StringVar(&c.TokenFile, peer+"-token-file", "", "read that token from this `FILE`")
}

// DialOptions reads the files.
func (c Client) DialOptions() ([]grpc.DialOption, error) {
	transport, err := c.transport()
	if err != nil {
		return nil, err
	}
	token, err := readToken(c.Token, c.TokenFile)
	if err != nil {
		return nil, err
	}
	options := []grpc.DialOption{grpc.WithTransportCredentials(transport)}
	if c.ServerName != "" {
		options = append(options, grpc.WithAuthority(c.ServerName))
	}
	if token != "" {
		options = append(options, grpc.WithPerRPCCredentials(bearer(token)))
	}
	return options, nil
}

func (c Client) transport() (credentials.TransportCredentials, error) {
	if c.Config != nil {
		return diagnosing{credentials.NewTLS(c.Config), c.Config}, nil
	}
	if !c.TLS && c.CAFile == "" && c.CertFile == "" && c.KeyFile == "" && c.ServerName == "" {
		return insecure.NewCredentials(), nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		authorities, err := loadAuthorities(c.CAFile)
		if err != nil {
			return nil, err
		}
		config.RootCAs = authorities
	}
	if c.CertFile != "" || c.KeyFile != "" {
		own, err := loadKeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, err
		}
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return own.current(), nil }
	}
	return diagnosing{credentials.NewTLS(config), config}, nil
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

// RequireTransportSecurity allows a token alone, for networks that are private
// or encrypted by other means.
func (bearer) RequireTransportSecurity() bool { return false }
