package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"

	"github.com/google/uuid"
	"github.com/spf13/pflag"
	"go.temporal.io/sdk/client"

	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/temporalclient"
)

type temporalOptions struct {
	address, namespace, taskQueue, apiKey string
	tls                                   bool
	caFile, certFile, keyFile, serverName string
}

func (o *options) temporalFlags(f *pflag.FlagSet) {
	t := &o.temporal
	f.StringVar(&t.address, "temporal-address", "", "`host:port` of an existing Temporal; or several, with commas")
	f.StringVar(&t.namespace, "temporal-namespace", embedded.Namespace, "its `namespace`")
	f.StringVar(&t.taskQueue, "temporal-task-queue", "postrider", "task `queue` of the workflows")
	f.StringVar(&t.apiKey, "temporal-api-key", "", "its API `key` (best given as a variable)")
	f.BoolVar(&t.tls, "temporal-tls", false, "connect to it with TLS (implied by an API key and the flags below)")
	f.StringVar(&t.caFile, "temporal-tls-ca", "", "PEM `file` of the authority that signed its certificate")
	f.StringVar(&t.certFile, "temporal-tls-cert", "", "PEM `file` of our client certificate")
	f.StringVar(&t.keyFile, "temporal-tls-key", "", "PEM `file` of that certificate's key")
	f.StringVar(&t.serverName, "temporal-tls-server-name", "", "`name` on its certificate, if that is not the address's")
}

// dial returns a connection that is made when it is first used. installation is the default organization's id, and metrics may be nil.
func (t temporalOptions) dial(installation uuid.UUID, metrics client.MetricsHandler, log *slog.Logger) (*temporalclient.Connection, error) {
	config, err := t.clientConfig()
	if err != nil {
		return nil, err
	}
	config.Installation = installation
	config.Metrics = metrics
	config.Log = log
	return temporalclient.Dial(config)
}

// clientConfig says where Temporal is, and how to authenticate to it.
func (t temporalOptions) clientConfig() (config temporalclient.Config, err error) {
	config = temporalclient.Config{Address: t.address, Namespace: t.namespace, APIKey: t.apiKey}
	if t.tls || t.apiKey+t.caFile+t.certFile+t.keyFile+t.serverName != "" {
		config.TLS, err = t.tlsConfig()
	}
	return config, err
}

func (t temporalOptions) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{ServerName: t.serverName, MinVersion: tls.VersionTLS12}
	if t.caFile != "" {
		pem, err := os.ReadFile(t.caFile)
		if err != nil {
			return nil, fmt.Errorf("--temporal-tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--temporal-tls-ca: %s holds no certificate in PEM", t.caFile)
		}
	}
	if t.certFile+t.keyFile != "" {
		pair, err := tls.LoadX509KeyPair(t.certFile, t.keyFile)
		if err != nil {
			return nil, fmt.Errorf("--temporal-tls-cert and --temporal-tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
