---
# Leave this file out if you have a Temporal cluster, and name that in config.yaml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postrider-temporal
spec:
  # A database can have only one embedded Temporal at a time.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
  template:
    metadata:
      labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
    spec:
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
        - name: temporal
          image: postrider
          # The Web UI has no authentication, so it stays on loopback, where kubectl port-forward reaches it.
          args: [temporal, "--temporal-listen=0.0.0.0:7233", "--ui-listen=127.0.0.1:8233", --log-format=json]
          env:
            - name: POSTRIDER_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: postrider, key: database-url}
          ports:
            - {name: grpc, containerPort: 7233}
          startupProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            tcpSocket: {port: grpc}
            timeoutSeconds: 5
          readinessProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: postrider-temporal
spec:
  selector: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: temporal}
  ports:
    - {name: grpc, port: 7233, targetPort: grpc}
---
# Temporal has no authentication, so only Postrider's own pods may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: postrider-temporal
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
