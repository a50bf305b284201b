{{- if .Values.ingress.enabled }}
{{- $url := urlParse .Values.publicUrl -}}
apiVersion: networking.k8s.io/v1
kind: Ingress
{{ include "postrider.metadata" (dict "root" . "component" "api") }}
  {{- with .Values.ingress.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecret }}
  tls:
    - hosts: [{{ quote $url.hostname }}]
      secretName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ quote $url.hostname }}
      http:
        paths:
          # Postrider takes requests with or without the prefix, so nothing needs rewriting.
          - path: {{ $url.path | trimSuffix "/" | default "/" | quote }}
            pathType: Prefix
            backend:
              service:
                name: {{ include "postrider.name" . }}-api
                port: {name: http}
{{- end }}
