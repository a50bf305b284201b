package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/portal"
)

// The limits of the HTTP server.
const (
	readHeaderTimeout = 10 * time.Second
	readTimeout       = time.Minute
	writeTimeout      = 90 * time.Second
	idleTimeout       = 2 * time.Minute
	maxHeaderBytes    = 32 << 10
	shutdownTimeout   = 10 * time.Second
)

func listen(flag, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; choose another address", flag, err)
	}
	return listener, nil
}

func (p *process) startHTTP(context.Context) error {
	if p.certificate != nil {
		p.metrics.WatchCertificate(func() time.Time { return p.certificate.Leaf().NotAfter })
	}
	if err := p.startMetrics("--metrics-listen"); err != nil {
		return err
	}
	config := api.Config{Service: p.service, Healthy: p.monitor.Err, Ready: p.ready, Metrics: p.metrics.Handler(), Observer: p.metrics, Version: version(), Log: p.log}
	config.CORSOrigins = p.corsOrigins
	if !p.api {
		p.serveHTTP(p.listener, api.NewProbes(config))
		return nil
	}
	pages, err := p.portalConfig()
	if err != nil {
		return err
	}
	p.serveHTTP(p.listener, p.mount(portal.New(pages, api.New(config))))
	return nil
}

func (p *process) portalConfig() (portal.Config, error) {
	config, err := p.portal.config()
	if err != nil {
		return config, err
	}
	config.Service = p.service
	config.SSO = p.sso
	config.Base = p.basePath
	config.PublicURL = p.publicURL
	config.WebUI = p.webUI
	config.TemporalUI = p.workflowLinks()
	config.Namespace = p.temporal.namespace
	config.Observer = p.metrics
	config.Log = p.log
	if len(config.FrameOrigins) > 0 && !p.dev && !strings.HasPrefix(p.service.PublicURL(), "https:") {
		p.log.Warn("--portal-frame-origin needs an https --public-url: except on loopback, browsers refuse the portal's cookie over plain HTTP")
	}
	return config, nil
}

func (p *process) startMetrics(flag string) error {
	if p.metricsListen == "" {
		if p.pprof {
			return errors.New("--pprof needs --metrics-listen")
		}
		return nil
	}
	listener, err := listen(flag, p.metricsListen)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", p.metrics.Handler())
	if p.pprof {
		mux.HandleFunc("GET /debug/pprof/", pprof.Index)
		mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	}
	p.serveHTTP(listener, mux)
	return nil
}

func (p *process) serveHTTP(listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: readHeaderTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout,
		IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes, ErrorLog: log.New(serverLog{p.log}, "", 0),
	}
	if p.closeWebUI != nil {
		server.RegisterOnShutdown(p.closeWebUI) // The shutdown would otherwise wait for its long polls.
	}
	if p.service != nil {
		server.RegisterOnShutdown(p.service.EndWaits)
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			p.fail(fmt.Errorf("serving %s: %w", listener.Addr(), err))
		}
	}()
	p.onStop(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			return server.Close()
		}
		return nil
	})
}

// serverLog takes the HTTP server's own messages.
type serverLog struct{ log *slog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	message := strings.TrimSpace(string(line))
	level := slog.LevelWarn
	// Every port scan, and every probe that only connects, fails a handshake.
	if strings.HasPrefix(message, "http: TLS handshake error") {
		level = slog.LevelDebug
	}
	l.log.Log(context.Background(), level, message)
	return len(line), nil
}
