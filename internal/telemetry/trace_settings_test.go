package telemetry

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheCollectorIsFoundAsTheSpecificationSays(t *testing.T) {
	const base, traces = "OTEL_EXPORTER_OTLP_ENDPOINT=", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT="
	const grpc = " OTEL_EXPORTER_OTLP_PROTOCOL=grpc"
	for _, test := range []struct {
		flag, env, endpoint, warning string
		grpc                         bool
	}{
		{},
		{flag: "http://c:4318", endpoint: "http://c:4318/v1/traces"},
		{flag: "https://c/otlp/", endpoint: "https://c/otlp/v1/traces"},
		{flag: "https://c/otlp/v1/traces", endpoint: "https://c/otlp/v1/traces"},
		{flag: "http://c", env: traces + "http://other", endpoint: "http://c/v1/traces"},
		{flag: "http://c", env: grpc, endpoint: "http://c/v1/traces", warning: "always sent HTTP"},
		{flag: "http://u:p@c", endpoint: "http://u:p@c/v1/traces", warning: "not sent"},
		{flag: "http://c", env: "OTEL_SDK_DISABLED=TRUE", warning: "no effect"},
		{env: base + "http://c/otlp", endpoint: "http://c/otlp/v1/traces"},
		{env: base + "http://c/v1/traces", endpoint: "http://c/v1/traces/v1/traces", warning: "base URL"},
		{env: base + "http://other " + traces + "http://c/spans", endpoint: "http://c/spans"},
		{env: traces + "http://c", endpoint: "http://c/"},
		{env: base + "c:4318", warning: "must be a URL"},
		{env: base + "http://c:4317" + grpc, endpoint: "http://c:4317", grpc: true},
		{env: base + "c:4317" + grpc, endpoint: "c:4317", grpc: true},
		{env: base + "http://c OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=http/json" + grpc, endpoint: "http://c/v1/traces", warning: "not supported"},
		{env: base + "http://c OTEL_TRACES_EXPORTER=none"},
		{env: base + "http://c OTEL_SDK_DISABLED=1", endpoint: "http://c/v1/traces", warning: "counts as false"},
		{env: base + "http://c OTEL_METRICS_EXPORTER=otlp", endpoint: "http://c/v1/traces", warning: "only traces"},
		{env: base + "http://c OTEL_PROPAGATORS=b3", endpoint: "http://c/v1/traces", warning: "traceparent"},
		{env: "OTEL_TRACES_EXPORTER=OTLP", endpoint: "http://localhost:4318/v1/traces"},
		{env: "OTEL_TRACES_EXPORTER=zipkin", warning: "is ignored"},
	} {
		env := map[string]string{}
		for entry := range strings.FieldsSeq(test.env) {
			name, value, _ := strings.Cut(entry, "=")
			env[name] = value
		}
		var flag *url.URL
		if test.flag != "" {
			var err error
			flag, err = url.Parse(test.flag)
			require.NoError(t, err)
		}
		collector, warnings := FindCollector(flag, func(name string) string { return env[name] })
		if test.endpoint == "" {
			require.Nil(t, collector, "%+v", test)
		} else {
			require.Equal(t, &Collector{Endpoint: test.endpoint, GRPC: test.grpc}, collector, "%+v", test)
		}
		if test.warning == "" {
			require.Empty(t, warnings, "%+v", test)
		} else {
			require.Contains(t, strings.Join(warnings, "\n"), test.warning, "%+v", test)
		}
	}
}
