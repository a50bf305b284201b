package telemetry

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// ExporterVariable chooses the exporters of traces.
const ExporterVariable = "OTEL_TRACES_EXPORTER"

const (
	baseEndpointVariable   = "OTEL_EXPORTER_OTLP_ENDPOINT"
	tracesEndpointVariable = "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"
	tracesPath             = "/v1/traces"
)

// Collector is where traces go.
type Collector struct {
	// Endpoint is the full URL. For gRPC it may also be a host:port.
	Endpoint string
	GRPC     bool
}

// FindCollector returns the collector that --otlp-endpoint or else OpenTelemetry's variables name, or nil if traces are
// off. As the specification asks, a wrong variable gets a warning and is never an error. The variables for headers,
// TLS, sampling and batching are read by the SDK itself.
func FindCollector(flag *url.URL, getenv func(string) string) (*Collector, []string) {
	s := traceSettings{getenv: getenv}
	collector := s.collector(flag)
	return collector, s.warnings
}

type traceSettings struct {
	getenv   func(string) string
	warnings []string
}

func (s *traceSettings) warnf(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

// first returns the first of some variables that is set.
func (s *traceSettings) first(names ...string) (name, value string) {
	for _, name := range names {
		if value := strings.TrimSpace(s.getenv(name)); value != "" {
			return name, value
		}
	}
	return "", ""
}

// words returns a variable's list of words, in lower case.
func (s *traceSettings) words(name string) []string {
	return strings.Fields(strings.ToLower(strings.ReplaceAll(s.getenv(name), ",", " ")))
}

func (s *traceSettings) collector(flag *url.URL) *Collector {
	if name := s.turnedOffBy(); name != "" {
		if flag != nil {
			s.warnf("--otlp-endpoint has no effect, since %s turns traces off", name)
		}
		return nil
	}
	name, endpoint := s.first(tracesEndpointVariable, baseEndpointVariable)
	if flag == nil && endpoint == "" && !slices.Contains(s.words(ExporterVariable), "otlp") {
		return nil
	}
	s.warnOfUnsupported()
	grpc := s.wantsGRPC()
	switch {
	case flag != nil:
		return s.fromFlag(flag, grpc)
	case endpoint != "":
		return s.fromVariable(name, endpoint, grpc)
	case grpc:
		return &Collector{Endpoint: "http://localhost:4317", GRPC: true}
	default:
		return &Collector{Endpoint: "http://localhost:4318" + tracesPath}
	}
}

// turnedOffBy returns the variable that turns traces off, if one does.
func (s *traceSettings) turnedOffBy() string {
	const disabled = "OTEL_SDK_DISABLED"
	switch _, value := s.first(disabled); strings.ToLower(value) {
	case "true":
		return disabled
	case "", "false":
	default:
		s.warnf("%s must be true or false; %q counts as false", disabled, value)
	}
	exporters := s.words(ExporterVariable)
	for _, exporter := range exporters {
		if exporter != "otlp" && exporter != "none" {
			s.warnf("%s: %q is ignored; use otlp or none", ExporterVariable, exporter)
		}
	}
	if slices.Contains(exporters, "none") {
		return ExporterVariable
	}
	return ""
}

func (s *traceSettings) warnOfUnsupported() {
	for _, name := range []string{"OTEL_METRICS_EXPORTER", "OTEL_LOGS_EXPORTER"} {
		if slices.Contains(s.words(name), "otlp") {
			s.warnf("%s is ignored: only traces are sent by OTLP", name)
		}
	}
	if propagators := s.words("OTEL_PROPAGATORS"); len(propagators) > 0 && !slices.Contains(propagators, "tracecontext") {
		s.warnf("OTEL_PROPAGATORS is ignored: a publisher's trace is read from traceparent alone")
	}
}

func (s *traceSettings) wantsGRPC() bool {
	switch name, protocol := s.first("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "OTEL_EXPORTER_OTLP_PROTOCOL"); strings.ToLower(protocol) {
	case "grpc":
		return true
	case "", "http/protobuf":
	default:
		s.warnf("%s: %q is not supported, so http/protobuf is used", name, protocol)
	}
	return false
}

func (s *traceSettings) fromFlag(flag *url.URL, grpc bool) *Collector {
	if grpc {
		s.warnf("--otlp-endpoint is always sent HTTP; for gRPC, give the collector in %s instead", baseEndpointVariable)
	}
	s.warnOfDroppedParts("--otlp-endpoint", flag)
	if hasTracesPath(flag) {
		return &Collector{Endpoint: flag.String()}
	}
	return &Collector{Endpoint: flag.JoinPath(tracesPath).String()}
}

func (s *traceSettings) fromVariable(name, endpoint string, grpc bool) *Collector {
	if grpc && !strings.Contains(endpoint, "://") {
		return &Collector{Endpoint: endpoint, GRPC: true}
	}
	parsed, err := url.Parse(endpoint)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		s.warnf("%s must be a URL that starts with http:// or https://; no traces are sent", name)
		return nil
	}
	s.warnOfDroppedParts(name, parsed)
	switch {
	case grpc:
	case name == baseEndpointVariable:
		if hasTracesPath(parsed) {
			s.warnf("%s is a base URL, to which %s is added again; a full URL belongs in %s", name, tracesPath, tracesEndpointVariable)
		}
		parsed = parsed.JoinPath(tracesPath)
	case parsed.Path == "":
		parsed.Path = "/" // The SDK would take an empty path for its default.
	}
	return &Collector{Endpoint: parsed.String(), GRPC: grpc}
}

func (s *traceSettings) warnOfDroppedParts(name string, endpoint *url.URL) {
	if endpoint.User != nil || endpoint.RawQuery != "" {
		s.warnf("%s has a password or a query, which is not sent; put credentials in OTEL_EXPORTER_OTLP_HEADERS", name)
	}
}

func hasTracesPath(endpoint *url.URL) bool {
	return strings.HasSuffix(strings.TrimRight(endpoint.Path, "/"), tracesPath)
}
