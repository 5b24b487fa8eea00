# A primary and a standby on a NATS cluster that already exists. First:
#   kubectl create secret generic keyrate --from-literal=KEYRATE_PASSWORD=... --from-literal=KEYRATE_HTTP_TOKEN=...
apiVersion: apps/v1
kind: Deployment
metadata: {name: keyrate}
spec:
  replicas: 2
  selector:
    matchLabels: {app: keyrate}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app: keyrate}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 15
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: keyrate}
      containers:
        - name: keyrate
          image: keyrate # built from deploy/Dockerfile and pushed where the cluster can pull it
          envFrom:
            - secretRef: {name: keyrate}
          env:
            - {name: KEYRATE_NATS, value: "nats://nats:4222"}
            - {name: KEYRATE_USER, value: processor}
            - {name: KEYRATE_REPLICAS, value: "3"}
            - {name: KEYRATE_HTTP, value: "0.0.0.0:8080"}
            - {name: KEYRATE_LOG_FORMAT, value: json}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /health, port: http}
          readinessProbe:
            httpGet: {path: /ready, port: http}
            periodSeconds: 2
          resources:
            requests: {cpu: "2", memory: 1Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata: {name: keyrate}
spec:
  clusterIP: None
  selector: {app: keyrate}
  ports:
    - {name: http, port: 8080}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: keyrate}
spec:
  minAvailable: 1
  selector:
    matchLabels: {app: keyrate}
