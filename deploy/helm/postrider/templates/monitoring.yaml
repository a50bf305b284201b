{{- $name := include "postrider.name" . }}
{{- $metrics := dict "root" . "component" "metrics" }}
{{- with .Values.monitoring }}
{{- if .serviceMonitor -}}
# Metrics need no token, so they are not on the Service that the ingress uses.
apiVersion: v1
kind: Service
{{ include "postrider.metadata" $metrics }}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: {{ $name }}}
  ports:
    - {name: metrics, port: 9090, targetPort: metrics}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}
  labels: {{ toJson .labels }}
spec:
  selector:
    matchLabels: {{ include "postrider.labels" $metrics }}
  endpoints:
    - port: metrics
      interval: {{ .interval }}
      relabelings:
        # The alerts and the dashboard expect this job.
        - {action: replace, targetLabel: job, replacement: postrider}
{{- end }}
{{- if .alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name }}
  labels: {{ toJson .labels }}
spec:
  {{- $.Files.Get "files/alerts.yml" | nindent 2 }}
{{- end }}
{{- end }}
