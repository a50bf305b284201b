{{- $settings := deepCopy .Values.worker.settings }}
{{- if hasKey .Values.secrets "smtp-url" }}
{{- $_ := set $settings "public-url" .Values.publicUrl }}
{{- end -}}
{{ include "postrider.server" (dict "root" . "component" "worker" "values" .Values.worker "settings" $settings) }}
