---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postrider-api
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: api}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: api
          image: postrider
          args: [api, "--listen=:8080", "--metrics-listen=:9090"]
          envFrom:
            - configMapRef: {name: postrider}
          env:
            - name: POSTRIDER_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: postrider, key: database-url}
            - name: POSTRIDER_ENCRYPTION_KEY
              valueFrom:
                secretKeyRef: {name: postrider, key: encryption-key}
            - name: POSTRIDER_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: {name: postrider, key: admin-token}
            - name: POSTRIDER_PUBLIC_URL
              value: https://webhooks.example.com
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: postrider-api
spec:
  selector: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: api}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: postrider-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: postrider, app.kubernetes.io/component: api}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: postrider
data:
  POSTRIDER_PROFILE: rialto
  POSTRIDER_TEMPORAL_ADDRESS: postrider-temporal:7233
  POSTRIDER_LOG_FORMAT: json
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postrider-temporal
spec:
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
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: temporal
          image: postrider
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
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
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
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 300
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
