package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"strconv"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/tlscert"
)

// openListener opens the main listener, with TLS if there is a certificate.
func (p *process) openListener(ctx context.Context) (err error) {
	p.listener, err = listen("--listen", p.listen)
	if err != nil || !p.tls.enabled() {
		return err
	}
	p.certificate, err = p.loadCertificate()
	if err != nil {
		return err
	}
	p.listener = tls.NewListener(p.listener, p.certificate.Config())
	stop := background.Every(ctx, tlscert.ReloadInterval, func(context.Context) { p.certificate.Reload() })
	p.onStop(func() error {
		stop()
		return nil
	})
	if p.api && p.publicURL == nil && tlscert.Host(p.certificate.Leaf()) == "" {
		p.log.Warn("--tls-cert names no single host, so portal links will not match it; set --public-url")
	}
	return nil
}

// localAddress is the listener's address, or loopback if it listens on all.
func (p *process) localAddress() *net.TCPAddr {
	address := *p.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return &address
}

// localURL is where this machine reaches the process, without DNS.
func (p *process) localURL() string {
	if p.certificate == nil {
		return "http://" + p.localAddress().String()
	}
	return "https://" + p.localAddress().String()
}

// url is localURL, with a host that the certificate is valid for.
func (p *process) url() string {
	if p.certificate == nil {
		return p.localURL()
	}
	address := p.localAddress()
	given, _, _ := net.SplitHostPort(p.listen) // it has been listened on
	host := tlscert.Host(p.certificate.Leaf(), address.IP.String(), given)
	if host == "" {
		return p.localURL()
	}
	return "https://" + net.JoinHostPort(host, strconv.Itoa(address.Port))
}

// recordAddress tells the local command line, through the data directory, where the server is and how to recognize it.
func (p *process) recordAddress() error {
	if p.certificate != nil {
		p.certificate.OnChange(func(leaf *x509.Certificate) {
			if err := p.dataDir.Write(datadir.Fingerprint, tlscert.Fingerprint(leaf)); err != nil {
				p.log.Error("the local command line will not recognize the TLS certificate", "error", err)
			}
		})
	}
	if err := p.dataDir.Write(datadir.URL, p.localURL()); err != nil {
		return fmt.Errorf("recording the server's address: %w", err)
	}
	return nil
}
