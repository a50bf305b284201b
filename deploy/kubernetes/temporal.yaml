# Written from the Helm chart by `make manifests`.
---
# Temporal has no authentication, so only Postrider's own pods may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: postrider-temporal
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: postrider}
      ports:
        - port: grpc
    # For Prometheus, wherever it runs.
    - ports:
        - port: metrics
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: postrider-temporal
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
---
# This name resolves to every pod. A client tries them all and uses the one that listens, which is the owner.
apiVersion: v1
kind: Service
metadata:
  name: postrider-temporal-pods
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
  ports:
    - {name: grpc, port: 7233, targetPort: grpc}
---
# For clients that still have this address. A connection that lands on a standby is refused, and they try again.
apiVersion: v1
kind: Service
metadata:
  name: postrider-temporal
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
spec:
  selector: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
  ports:
    - {name: grpc, port: 7233, targetPort: grpc}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postrider-temporal
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
spec:
  # One pod owns the database and the others stand by, so a new pod can start beside the old ones.
  replicas: 2
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  # An old pod stays until clients know the new one: they look addresses up every 30 s, through a cache of 30 s.
  minReadySeconds: 60
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
  template:
    metadata:
      labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
      annotations:
        prometheus.io/port: "9090"
        prometheus.io/scrape: "true"
    spec:
      # Longer than an attempt, so that a shutdown does not cause a duplicate POST.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      # They would fill the environment with POSTRIDER_ variables that are not settings.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
      volumes:
        - name: secrets
          projected:
            defaultMode: 288 # 0440
            sources:
              - secret:
                  name: "postrider"
                  items: [{key: "database-url", path: database-url}]
      containers:
        - name: temporal
          # The Web UI has no authentication, so it stays on loopback, where kubectl port-forward reaches it.
          args:
            - temporal
            - --temporal-standby
            - --temporal-probe-listen=:8080
            - --temporal-metrics-listen=:9090
            - --temporal-listen=0.0.0.0:7233
            - --ui-listen=127.0.0.1:8233
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
            - {name: grpc, containerPort: 7233}
          image: postrider
          env:
            - name: POSTRIDER_DATABASE_URL_FILE
              value: /etc/postrider/secrets/database-url
            - name: POSTRIDER_LOG_FORMAT
              value: "json"
          volumeMounts:
            - {name: secrets, mountPath: /etc/postrider/secrets, readOnly: true}
          # The API and workers serve no probes while they wait for the database or migrate it, which may take an hour.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 1800
          # It fails when a background loop has stalled, and not while Postgres or Temporal is down.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 250m
              memory: 512Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # Not /readyz, which only the owner passes. A pod that is never ready would block rollouts and node drains.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
