{{/* The prefix of every name. It is in the selectors too, so releases in one namespace stay apart. */}}
{{- define "postrider.name" -}}
{{- if contains "postrider" .Release.Name -}}
{{ .Release.Name }}
{{- else -}}
{{ .Release.Name }}-postrider
{{- end -}}
{{- end }}

{{/* Takes root and component. A Deployment's selector cannot change, so never add to these. */}}
{{- define "postrider.labels" -}}
{app.kubernetes.io/name: {{ include "postrider.name" .root }}, app.kubernetes.io/component: {{ .component }}}
{{- end }}

{{/* Takes root and component. */}}
{{- define "postrider.metadata" -}}
metadata:
  name: {{ include "postrider.name" .root }}-{{ .component }}
  labels: {{ include "postrider.labels" . }}
{{- end }}
