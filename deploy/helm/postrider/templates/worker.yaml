{{ include "postrider.server" (dict "root" . "component" "worker" "values" .Values.worker "settings" .Values.worker.settings) }}
