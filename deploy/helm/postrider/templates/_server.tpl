{{/* The API's or the workers' Deployment, budget and autoscaler. Takes root, component, and its values and settings. */}}
{{- define "postrider.server" -}}
{{- $name := include "postrider.name" .root -}}
{{- $scaling := .values.autoscaling -}}
apiVersion: apps/v1
kind: Deployment
{{ include "postrider.metadata" . }}
spec:
  {{- if not $scaling.enabled }}
  replicas: {{ .values.replicas }}
  {{- end }}
  selector:
    matchLabels: {{ include "postrider.labels" . }}
  template:
    metadata:
      labels: {{ include "postrider.labels" . }}
      annotations:
        {{- /* A process reads its settings once, so a change to them must replace the pods. */}}
        {{- $annotations := dict "checksum/settings" (include "postrider.sharedSettings" .root | sha256sum) }}
        {{- merge $annotations .values.podAnnotations (include "postrider.scrapeAnnotations" .root | fromYaml) | toYaml | nindent 8 }}
    spec:
      {{- include "postrider.pod" . | nindent 6 }}
      containers:
        - name: {{ .component }}
          args: [{{ .component }}, "--listen=:8080", "--metrics-listen=:9090"]
          envFrom:
            - configMapRef: {name: {{ $name }}}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          {{- include "postrider.container" . | nindent 10 }}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          {{- if eq .component "api" }}
          lifecycle:
            # Keeps serving until the Service has stopped sending requests here.
            preStop:
              exec: {command: [sleep, "5"]}
          {{- end }}
{{ include "postrider.disruptionBudget" (merge (pick . "root" "component") .values.disruptionBudget) }}
{{- if $scaling.enabled }}
{{- /* A schema cannot compare two values. */}}
{{- if gt (int $scaling.minReplicas) (int $scaling.maxReplicas) }}
{{- fail (printf "%s.autoscaling.minReplicas is above its maxReplicas" .component) }}
{{- end }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
{{ include "postrider.metadata" . }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ $name }}-{{ .component }}}
  minReplicas: {{ $scaling.minReplicas }}
  maxReplicas: {{ $scaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ $scaling.targetCPU }}}
{{- end }}
{{- end }}
