{{- if eq .Values.temporal.mode "embedded" }}
{{- $name := include "postrider.name" . }}
{{- $values := .Values.temporal.embedded }}
{{- $settings := pick .Values.settings "log-format" "log-level" "database-schema" }}
{{- $temporal := dict "root" . "component" "temporal" "values" $values "settings" $settings -}}
apiVersion: apps/v1
kind: Deployment
{{ include "postrider.metadata" $temporal }}
spec:
  # One pod owns the database and the others stand by, so a new pod can start beside the old ones.
  replicas: {{ $values.replicas }}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  # An old pod stays until clients know the new one: they look addresses up every 30 s, through a cache of 30 s.
  minReadySeconds: 60
  selector:
    matchLabels: {{ include "postrider.labels" $temporal }}
  template:
    metadata:
      labels: {{ include "postrider.labels" $temporal }}
      {{- with merge (dict) $values.podAnnotations (include "postrider.scrapeAnnotations" . | fromYaml) }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "postrider.pod" $temporal | nindent 6 }}
      containers:
        - name: temporal
          # The Web UI has no authentication, so it stays on loopback, where kubectl port-forward reaches it.
          args:
            - temporal
            - --temporal-standby
            - --temporal-probe-listen=:8080
            - --temporal-metrics-listen=:9090
            - --temporal-listen=0.0.0.0:7233
            - --ui-listen=127.0.0.1:8233
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
            - {name: grpc, containerPort: 7233}
          {{- include "postrider.container" $temporal | nindent 10 }}
          # Not /readyz, which only the owner passes. A pod that is never ready would block rollouts and node drains.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
{{ include "postrider.disruptionBudget" (dict "root" . "component" "temporal" "maxUnavailable" 1) }}
---
# This name resolves to every pod. A client tries them all and uses the one that listens, which is the owner.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-temporal-pods
  labels: {{ include "postrider.labels" $temporal }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{ include "postrider.labels" $temporal }}
  ports:
    - {name: grpc, port: 7233, targetPort: grpc}
---
# For clients that still have this address. A connection that lands on a standby is refused, and they try again.
apiVersion: v1
kind: Service
{{ include "postrider.metadata" $temporal }}
spec:
  selector: {{ include "postrider.labels" $temporal }}
  ports:
    - {name: grpc, port: 7233, targetPort: grpc}
---
# Temporal has no authentication, so only Postrider's own pods may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "postrider.metadata" $temporal }}
spec:
  podSelector:
    matchLabels: {{ include "postrider.labels" $temporal }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: {{ $name }}}
      ports:
        - port: grpc
    # For Prometheus, wherever it runs.
    - ports:
        - port: metrics
{{- end }}
