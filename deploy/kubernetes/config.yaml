# Written from the Helm chart by `make manifests`.
---
# What the API and the workers must agree on. Create the Secret yourself: see docs/deploying.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: postrider
data:
  POSTRIDER_LOG_FORMAT: "json"
  POSTRIDER_PROFILE: "rialto"
  POSTRIDER_TEMPORAL_ADDRESS: "postrider-temporal-pods:7233"
