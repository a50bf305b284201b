{{/* The mistakes that the schema cannot see, or cannot explain. */}}
{{- define "postrider.checks" -}}
{{- if and .Values.ingress.enabled (not (regexMatch "^https?://[a-z0-9.-]*[a-z][a-z0-9-]*(:[0-9]+)?(/|$)" .Values.publicUrl)) }}
{{- fail "ingress.enabled needs a publicUrl with a host name, such as https://hooks.example.com" }}
{{- end }}
{{- if and .Values.oidc.issuer (eq .Values.publicUrl "http://127.0.0.1:8080") }}
{{- fail "oidc needs publicUrl: the provider sends admins back there" }}
{{- end }}
{{- if and (hasKey .Values.secrets "smtp-url") (eq .Values.publicUrl "http://127.0.0.1:8080") }}
{{- fail "smtp-url needs publicUrl: alerts link to the portal there" }}
{{- end }}
{{- range list "create-orgs" "unknown-event-types" "validate-payloads" }}
{{- if and (or (hasKey $.Values.secrets "outbox-url") (hasKey $.Values.secrets "ingest")) (hasKey $.Values.api.settings .) }}
{{- fail (printf "with outbox-url or ingest the workers publish too, so move %s from api.settings to settings" .) }}
{{- end }}
{{- end }}
{{- if and (eq .Values.temporal.mode "embedded") .Values.temporal.address }}
{{- fail "temporal.address needs temporal.mode set to cluster or cloud" }}
{{- end }}
{{- with get .Values.settings "attempt-timeout" }}
{{- $start := toDate "2006" "2000" }}
{{- $needed := add 20 (sub (unixEpoch (dateModify (toString .) $start)) (unixEpoch $start)) }}
{{- if lt (int64 $.Values.terminationGracePeriodSeconds) $needed }}
{{- fail (printf "with this attempt-timeout, terminationGracePeriodSeconds must be %d or more, or a rollout can repeat a POST" $needed) }}
{{- end }}
{{- end }}
{{- end }}
