{{/* What every pod's spec has beside its container. Takes root, component and the component's values. */}}
{{- define "postrider.pod" -}}
{{- $all := .root.Values -}}
# Longer than an attempt, so that a shutdown does not cause a duplicate POST.
terminationGracePeriodSeconds: {{ $all.terminationGracePeriodSeconds }}
{{- with $all.serviceAccountName }}
serviceAccountName: {{ quote . }}
{{- end }}
automountServiceAccountToken: false
# They would fill the environment with POSTRIDER_ variables that are not settings.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}
{{- with $all.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- with .values.nodeSelector }}
nodeSelector: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .values.tolerations }}
tolerations: {{- toYaml . | nindent 2 }}
{{- end }}
topologySpreadConstraints:
  {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
  - topologyKey: {{ . }}
    maxSkew: 1
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels: {{ include "postrider.labels" $ }}
  {{- end }}
volumes:
  - name: secrets
    projected:
      defaultMode: 288 # 0440
      sources:
        {{- range $flag, $source := include "postrider.secrets" . | fromYaml }}
        - secret:
            name: {{ $source.name | default $all.existingSecret | quote }}
            items: [{key: {{ quote $source.key }}, path: {{ $flag }}}]
        {{- end }}
  {{- with $all.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{/* What every container has. Takes root, component, and the component's values and settings. */}}
{{- define "postrider.container" -}}
{{- with .root.Values.image -}}
image: {{ .repository }}{{ with .tag }}:{{ . }}{{ end }}
{{- with .pullPolicy }}
imagePullPolicy: {{ . }}
{{- end }}
{{- end }}
{{ include "postrider.env" . }}
volumeMounts:
  - {name: secrets, mountPath: /etc/postrider/secrets, readOnly: true}
  {{- with .root.Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
# The API and workers serve no probes while they wait for the database or migrate it, which may take an hour.
startupProbe:
  httpGet: {path: /healthz, port: http}
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 1800
# It fails when a background loop has stalled, and not while Postgres or Temporal is down.
livenessProbe:
  httpGet: {path: /healthz, port: http}
  timeoutSeconds: 5
resources: {{- toYaml .values.resources | nindent 2 }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* Takes root, component and maxUnavailable. */}}
{{- define "postrider.disruptionBudget" -}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
{{ include "postrider.metadata" . }}
spec:
  maxUnavailable: {{ .maxUnavailable }}
  selector:
    matchLabels: {{ include "postrider.labels" . }}
{{- end }}

{{/* With a ServiceMonitor as well, a pod could be scraped twice. */}}
{{- define "postrider.scrapeAnnotations" -}}
{{- if not .Values.monitoring.serviceMonitor -}}
{prometheus.io/scrape: "true", prometheus.io/port: "9090"}
{{- end -}}
{{- end }}
