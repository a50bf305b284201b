{{/* The variable of a flag. */}}
{{- define "postrider.variable" -}}
POSTRIDER_{{ . | upper | replace "-" "_" }}
{{- end }}

{{/* A setting's value as a quoted string. toJson keeps a large number out of exponent form. */}}
{{- define "postrider.value" -}}
{{- if kindIs "slice" . -}}
{{ join "," . | quote }}
{{- else if kindIs "string" . -}}
{{ quote . }}
{{- else -}}
{{ toJson . | quote }}
{{- end -}}
{{- end }}

{{/* The ConfigMap's data. */}}
{{- define "postrider.sharedSettings" -}}
{{- $settings := deepCopy .Values.settings }}
{{- with .Values.temporal }}
{{- if eq .mode "embedded" }}
{{- $_ := set $settings "temporal-address" (printf "%s-temporal-pods:7233" (include "postrider.name" $)) }}
{{- else }}
{{- $_ := set $settings "temporal-address" .address }}
{{- $_ := set $settings "temporal-namespace" .namespace }}
{{- if or .tls (eq .mode "cloud") }}
{{- $_ := set $settings "temporal-tls" true }}
{{- end }}
{{- end }}
{{- end }}
{{- range $flag, $value := $settings }}
{{ include "postrider.variable" $flag }}: {{ include "postrider.value" $value }}
{{- end }}
{{- end }}

{{/* Takes root and component. The Secrets' keys that the component reads, as YAML by flag. */}}
{{- define "postrider.secrets" -}}
{{- $secrets := .root.Values.secrets }}
{{- if eq .component "temporal" }}
{{- $secrets = pick $secrets "database-url" }}
{{- else if eq .component "worker" }}
{{- $secrets = omit $secrets "admin-token" "oidc-client-secret" }}
{{- else }}
{{- $secrets = omit $secrets "outbox-url" "ingest" }}
{{- end }}
{{- toYaml $secrets }}
{{- end }}

{{/* Takes root, component and the component's own settings. */}}
{{- define "postrider.env" -}}
{{- $takeAPath := list "ca-file" "temporal-tls-ca" "temporal-tls-cert" "temporal-tls-key" -}}
env:
  {{- range $flag, $_ := include "postrider.secrets" . | fromYaml }}
  - name: {{ include "postrider.variable" $flag }}{{ if not (has $flag $takeAPath) }}_FILE{{ end }}
    value: /etc/postrider/secrets/{{ $flag }}
  {{- end }}
  {{- range $flag, $value := .settings }}
  - name: {{ include "postrider.variable" $flag }}
    value: {{ include "postrider.value" $value }}
  {{- end }}
  {{- with .root.Values.extraEnv }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
