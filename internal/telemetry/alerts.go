package telemetry

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

var (
	mailWaitDesc    = prometheus.NewDesc("postrider_alert_mail_waiting_seconds", "How long the oldest alert mail has waited for a worker or the SMTP server.", nil, nil)
	mailRefusedDesc = prometheus.NewDesc("postrider_alert_mail_refused", "Addresses whose alert mail the SMTP server has refused, and which are still being tried.", nil, nil)
)

// MailBacklog reads how long the oldest alert mail has waited, and for how many addresses mail is being refused.
type MailBacklog func(context.Context) (oldest time.Duration, refused int, err error)

// WatchAlertMail adds the metrics of unsent alert mail. Call it once.
func (m *Metrics) WatchAlertMail(read MailBacklog) { m.registry.MustRegister(mailCollector{read}) }

type mailCollector struct{ read MailBacklog }

func (mailCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- mailWaitDesc
	descs <- mailRefusedDesc
}

func (c mailCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	oldest, refused, err := c.read(ctx)
	if err != nil {
		return // a missing series is truer than a zero
	}
	metrics <- prometheus.MustNewConstMetric(mailWaitDesc, prometheus.GaugeValue, oldest.Seconds())
	metrics <- prometheus.MustNewConstMetric(mailRefusedDesc, prometheus.GaugeValue, float64(refused))
}
