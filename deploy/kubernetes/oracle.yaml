apiVersion: apps/v1
kind: Deployment
metadata:
  name: oracle
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: &labels {app.kubernetes.io/name: sglscv-oracle}
  template:
    metadata:
      labels: *labels
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9051"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Longer than SGLSCV_DRAIN_TIMEOUT, which should be longer than a solve.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
      containers:
        - name: oracle
          image: sglscv-oracle
          workingDir: /problems
          envFrom:
            - configMapRef: {name: oracle-settings}
          env:
            - {name: SGLSCV_DRAIN_TIMEOUT, value: 30s}
            - {name: SGLSCV_LOG_FORMAT, value: json}
            - name: SGLSCV_WORKERS
              valueFrom:
                resourceFieldRef: {resource: requests.cpu}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9051}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          # A large mesh takes a while to analyse. Kubernetes' own gRPC probes cannot use TLS.
          startupProbe: {exec: &health {command: [/oracle, health]}, periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 150}
          readinessProbe: {exec: *health, periodSeconds: 5, timeoutSeconds: 5}
          livenessProbe: {exec: *health, periodSeconds: 20, timeoutSeconds: 10}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: problems, mountPath: /problems, readOnly: true}
      volumes:
        - name: problems
          configMap: {name: oracle-problems}
---
# Headless, so that the name gives each ready pod's address and the optimizer shares out the work.
apiVersion: v1
kind: Service
metadata:
  name: oracle
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: sglscv-oracle}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9051, targetPort: metrics}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: oracle
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: oracle}
  minReplicas: 2
  maxReplicas: 32
  # A worker cannot pass 100%, so a target of 60% lets busy replicas grow by two thirds at a time.
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: oracle
spec:
  maxUnavailable: 25%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: sglscv-oracle}
