apiVersion: apps/v1
kind: Deployment
metadata:
  name: optimizer
spec:
  # Two optimizers cannot share a folder, so the old one stops before the new one starts.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: &labels {app.kubernetes.io/name: sglscv-optimizer}
  template:
    metadata:
      labels: *labels
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9070"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: optimizer
          image: sglscv-optimizer
          env:
            - {name: SGLSCV_ORACLE, value: "oracle:50051"}
            # Not the volume's root, which may hold lost+found.
            - {name: SGLSCV_DATA, value: /data/runs}
            - {name: SGLSCV_LOG_FORMAT, value: json}
          ports:
            - {name: grpc, containerPort: 7070}
            - {name: metrics, containerPort: 9070}
          # The runs' memory budget follows the limit.
          resources:
            requests: {cpu: "1", memory: 8Gi}
            limits: {memory: 8Gi}
          # Kubernetes' own gRPC probes cannot use TLS.
          startupProbe: {exec: &health {command: [/optimizer, health]}, periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 150}
          readinessProbe: {exec: *health, periodSeconds: 5, timeoutSeconds: 5}
          livenessProbe: {exec: *health, periodSeconds: 20, timeoutSeconds: 10}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: runs, mountPath: /data}
      volumes:
        - name: runs
          persistentVolumeClaim: {claimName: optimizer-runs}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: optimizer-runs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: optimizer
spec:
  selector: {app.kubernetes.io/name: sglscv-optimizer}
  ports:
    - {name: grpc, port: 7070, targetPort: grpc}
    - {name: metrics, port: 9070, targetPort: metrics}
