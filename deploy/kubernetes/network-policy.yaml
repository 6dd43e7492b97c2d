# Neither service asks for credentials here, so these stand in for loopback.
# Metrics are open to the cluster, and kubectl port-forward is not affected.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: oracle
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sglscv-oracle}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: sglscv-optimizer}
      ports: [{port: grpc}]
    - ports: [{port: metrics}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: optimizer
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: sglscv-optimizer}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {sglscv-client: "true"}
      ports: [{port: grpc}]
    - ports: [{port: metrics}]
