# Written from the Helm chart by `make manifests`.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: postrider-worker
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postrider-worker
  labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
      annotations:
        checksum/settings: cf79adc614311da009643fb2ff9bc60a42780e0f674f5291554b35f720a991f1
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
            matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: worker}
      volumes:
        - name: secrets
          projected:
            defaultMode: 288 # 0440
            sources:
              - secret:
                  name: "postrider"
                  items: [{key: "database-url", path: database-url}]
              - secret:
                  name: "postrider"
                  items: [{key: "encryption-key", path: encryption-key}]
      containers:
        - name: worker
          args: [worker, "--listen=:8080", "--metrics-listen=:9090"]
          envFrom:
            - configMapRef: {name: postrider}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          image: postrider
          env:
            - name: POSTRIDER_DATABASE_URL_FILE
              value: /etc/postrider/secrets/database-url
            - name: POSTRIDER_ENCRYPTION_KEY_FILE
              value: /etc/postrider/secrets/encryption-key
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
              memory: 1Gi
            requests:
              cpu: 250m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
