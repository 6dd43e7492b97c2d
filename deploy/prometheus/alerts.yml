groups:
  - name: sglscv
    rules:
      - alert: OptimizerDown
        expr: up{job="optimizer"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The optimizer does not answer. Its runs go on when it is back.

      - alert: RunFailed
        expr: sglscv_run_status{status="failed"} == 1
        labels: {severity: critical}
        annotations:
          summary: Run {{ $labels.run }} failed. `optimizer get` says why, and `optimizer continue` resumes it.

      - alert: NoReplicas
        expr: |
          sglscv_pool_replicas{state="up"} == 0
          and on (job, instance) sglscv_runs{status="running"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Runs are waiting, and no oracle replica is up.

      # The reason is looked up, not matched, since a change in its text must not restart the clock.
      - alert: RunWaiting
        expr: sglscv_run_waiting == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: >-
            Run {{ $labels.run }} waits:
            {{ range printf "sglscv_run_waiting_reason{run=%q}" $labels.run | query }}{{ .Labels.reason }}{{ end }}

      - alert: ReplicaUnused
        expr: sglscv_pool_unused_replicas > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} of the replicas have the problem of no current run. Were they started with other settings?"

      - alert: ReplicaRefused
        expr: sglscv_pool_replicas{state="refused"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} of the replicas are refused. The optimizer's log says which and why."

      # A cancelled solve is the slower of two copies, which is no fault.
      - alert: SolvesFailing
        expr: |
          sum by (instance) (rate(sglscv_oracle_solves_total{outcome!~"ok|cancelled"}[5m]))
          / sum by (instance) (rate(sglscv_oracle_solves_total[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the solves on {{ $labels.instance }} fail."

      # Checkpoints are written between rounds, so raise this if a round takes longer.
      - alert: CheckpointStale
        expr: sglscv_run_checkpoint_age_seconds > 3600
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Run {{ $labels.run }} has saved nothing for over an hour.
