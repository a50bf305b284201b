package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/go-logr/logr"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

// StartTraces sends this process's spans to a collector. The standard OTEL_* variables set the sampler,
// headers and resource. stop sends what is left.
func StartTraces(ctx context.Context, collector Collector, version string, log *slog.Logger) (stop func(context.Context) error, err error) {
	// The SDK reports variables that it cannot read through these two.
	otel.SetLogger(logr.FromSlogHandler(log.Handler()))
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("OpenTelemetry reported an error", "error", err) }))

	exporter, err := collector.exporter(ctx)
	if err != nil {
		return nil, fmt.Errorf("setting up the export of traces: %w", err)
	}
	ours := resource.WithAttributes(attribute.String("service.name", "postrider"), attribute.String("service.version", version))
	service, err := resource.New(ctx, ours, resource.WithFromEnv())
	if err != nil {
		log.Warn("a part of OTEL_RESOURCE_ATTRIBUTES is ignored", "error", err)
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(loggingExporter{exporter, log}), sdktrace.WithResource(service))
	otel.SetTracerProvider(provider)
	return provider.Shutdown, nil
}

func (c Collector) exporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	switch {
	case !c.GRPC:
		return otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(c.Endpoint))
	case strings.Contains(c.Endpoint, "://"):
		return otlptracegrpc.New(ctx, otlptracegrpc.WithEndpointURL(c.Endpoint))
	default:
		return otlptracegrpc.New(ctx, otlptracegrpc.WithEndpoint(c.Endpoint))
	}
}

// loggingExporter logs its own failures, because the embedded Temporal replaces the SDK's error handler.
type loggingExporter struct {
	sdktrace.SpanExporter
	log *slog.Logger
}

func (e loggingExporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	if err := e.SpanExporter.ExportSpans(ctx, spans); err != nil {
		e.log.WarnContext(ctx, "traces could not be sent", "error", err)
	}
	return nil
}
