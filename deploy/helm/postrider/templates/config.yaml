# What the API and the workers must agree on. Create the Secret yourself: see docs/deploying.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "postrider.name" . }}
data:
  {{- include "postrider.sharedSettings" . | trim | nindent 2 }}
