apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources: [oracle.yaml, optimizer.yaml, network-policy.yaml]

labels:
  - pairs: {app.kubernetes.io/part-of: sglscv}

# Point these at the images that you built from deploy/Dockerfile and pushed.
images:
  - {name: sglscv-oracle, newName: registry.example.org/sglscv/oracle, newTag: "1"}
  - {name: sglscv-optimizer, newName: registry.example.org/sglscv/optimizer, newTag: "1"}

configMapGenerator:
  # Any flag of `oracle serve`, in its environment form.
  - name: oracle-settings
    literals: [SGLSCV_PROBLEM=contaminant, SGLSCV_SET=cells=256]
  # The oracle's working folder. List problem files and meshes here, as files: [wing.yaml, wing.msh].
  # Over 256 KiB in all, they need kubectl apply --server-side.
  - name: oracle-problems
