---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postrider-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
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
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: postrider
          args: [worker, "--listen=:8080", "--metrics-listen=:9090"]
          envFrom:
            - configMapRef: {name: postrider}
          env:
            - name: POSTRIDER_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: postrider, key: database-url}
            - name: POSTRIDER_ENCRYPTION_KEY
              valueFrom:
                secretKeyRef: {name: postrider, key: encryption-key}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          # The first process of a new release migrates the database before it serves requests.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          # It fails when a background loop has stalled, and not while Postgres or Temporal is down.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: postrider-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
