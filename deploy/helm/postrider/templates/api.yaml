{{- $settings := deepCopy .Values.api.settings }}
{{- $_ := set $settings "public-url" .Values.publicUrl }}
{{- if .Values.temporal.uiProxy }}
{{- $_ := set $settings "temporal-ui-proxy" true }}
{{- end }}
{{- if .Values.oidc.issuer }}
{{- $_ := set $settings "oidc-issuer" .Values.oidc.issuer }}
{{- $_ := set $settings "oidc-client-id" .Values.oidc.clientId }}
{{- $_ := set $settings "oidc-admin-claim" .Values.oidc.adminClaims }}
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
