package telemetry

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// WatchCertificate adds the metric of the server's own certificate. Call it once.
func (m *Metrics) WatchCertificate(expiry func() time.Time) {
	options := prometheus.GaugeOpts{
		Name: "postrider_tls_certificate_expiry_timestamp_seconds",
		Help: "When the certificate that this process serves expires, in Unix time.",
	}
	m.registry.MustRegister(prometheus.NewGaugeFunc(options, func() float64 { return float64(expiry().Unix()) }))
}
