{{- include "postrider.checks" . }}
{{- $settings := deepCopy .Values.api.settings }}
{{- $_ := set $settings "public-url" .Values.publicUrl }}
{{- if .Values.temporal.uiProxy }}
{{- $_ := set $settings "temporal-ui-proxy" true }}
{{- end }}
{{- if .Values.oidc.issuer }}
{{- $_ := set $settings "oidc-issuer" .Values.oidc.issuer }}
{{- $_ := set $settings "oidc-client-id" .Values.oidc.clientId }}
{{- /* Quoted as in CSV, since a rule may hold commas. */}}
{{- $rules := list }}
{{- range .Values.oidc.adminClaims }}
{{- $rules = append $rules (printf "\"%s\"" (replace "\"" "\"\"" .)) }}
{{- end }}
{{- $_ := set $settings "oidc-admin-claim" $rules }}
{{- end }}
{{- $api := dict "root" . "component" "api" "values" .Values.api "settings" $settings -}}
{{ include "postrider.server" $api }}
---
apiVersion: v1
kind: Service
{{ include "postrider.metadata" $api }}
spec:
  selector: {{ include "postrider.labels" $api }}
  ports:
    - {name: http, port: 80, targetPort: http}
