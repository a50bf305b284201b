---
# What the API and the workers must agree on. Create the Secret postrider yourself: see docs/deploying.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: postrider
data:
  POSTRIDER_PROFILE: rialto
  POSTRIDER_TEMPORAL_ADDRESS: postrider-temporal:7233
  POSTRIDER_LOG_FORMAT: json
