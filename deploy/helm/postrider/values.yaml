# docs/deploying.md explains the chart, and docs/settings.md each setting.

image:
  repository: postrider
  tag: ""
  pullPolicy: ""
  # Names of Secrets.
  pullSecrets: []

# Where users reach the API and the portal. It may have a path. The ingress takes its host and path from here.
publicUrl: http://127.0.0.1:8080

# The chart makes no Secret. This one holds each key below that names no other.
existingSecret: postrider

# Settings that come from a Secret, each as {key} or {name, key}. A pod mounts only those that it reads.
# Further ones: decryption-key, egress-proxy, smtp-url, outbox-url and ingest (one URL a line), ca-file,
# oidc-client-secret, temporal-api-key, and temporal-tls-ca, -cert and -key.
secrets:
  database-url: {key: database-url}
  encryption-key: {key: encryption-key}
  admin-token: {key: admin-token}

# Settings that the API and the workers share, by their flags' names. Those of one side go in its own settings.
settings:
  profile: rialto
  log-format: json

temporal:
  # embedded, cluster or cloud. cloud also needs its namespace, and an API key or a certificate in secrets.
  mode: embedded
  # host:port of a cluster or of Temporal Cloud.
  address: ""
  namespace: default
  # For a cluster. A key or a certificate implies it.
  tls: false
  # Serve Temporal's Web UI to admins, at /temporal under publicUrl.
  uiProxy: false
  embedded:
    # One works, and the others stand by.
    replicas: 2
    resources:
      requests: {cpu: 250m, memory: 512Mi}
      limits: {memory: 2Gi}
    nodeSelector: {}
    tolerations: []
    podAnnotations: {}

# Single sign-on for admins. The client's secret is oidc-client-secret, in secrets.
oidc:
  issuer: ""
  clientId: ""
  # Each is claim=value, as in groups=postrider-admins.
  adminClaims: []

api:
  replicas: 2
  # With it, replicas is not used. targetCPU is a percentage of the requested CPU.
  autoscaling: {enabled: false, minReplicas: 2, maxReplicas: 4, targetCPU: 70}
  disruptionBudget: {maxUnavailable: 1}
  settings: {}
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 1Gi}
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

worker:
  replicas: 2
  autoscaling: {enabled: false, minReplicas: 2, maxReplicas: 4, targetCPU: 70}
  disruptionBudget: {maxUnavailable: 1}
  settings: {}
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 1Gi}
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

ingress:
  enabled: false
  className: ""
  annotations: {}
  # The Secret with the certificate for publicUrl's host.
  tlsSecret: ""

# For the Prometheus Operator. labels are those that your Prometheus selects by.
monitoring:
  serviceMonitor: false
  alerts: false
  interval: 30s
  labels: {}

# The attempt timeout plus 20 s, or more, so that a shutdown does not cause a duplicate POST.
terminationGracePeriodSeconds: 60

# For every pod: a profile's file, the CA of Postgres, PG* or OTEL_* variables.
serviceAccountName: ""
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
