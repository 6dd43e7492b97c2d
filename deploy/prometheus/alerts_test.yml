# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a restart of the optimizer is no outage, and nor is a lost replica
    interval: 1m
    input_series:
      - {series: 'up{job="optimizer", instance="o"}', values: 1 0 1 0 0 0}
      - {series: 'up{job="oracle", instance="a"}', values: 0x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: OptimizerDown}
      - eval_time: 4m
        alertname: OptimizerDown
        exp_alerts:
          - exp_labels: {severity: critical, job: optimizer, instance: o}
            exp_annotations: {summary: The optimizer does not answer. Its runs go on when it is back.}

  - name: only a failed run is named
    interval: 1m
    input_series:
      - {series: 'sglscv_run_status{run="wing", status="failed"}', values: 0 1}
      - {series: 'sglscv_run_status{run="pipe", status="failed"}', values: 0 0}
      - {series: 'sglscv_run_status{run="pipe", status="cancelled"}', values: 1 1}
    alert_rule_test:
      - {eval_time: 0m, alertname: RunFailed}
      - eval_time: 1m
        alertname: RunFailed
        exp_alerts:
          - exp_labels: {severity: critical, run: wing, status: failed}
            exp_annotations:
              summary: Run wing failed. `optimizer get` says why, and `optimizer continue` resumes it.

  - name: having no replicas matters only during a run
    interval: 1m
    input_series:
      - {series: 'sglscv_pool_replicas{job="optimizer", instance="o", state="up"}', values: 0 0 0 0 0 2}
      - {series: 'sglscv_runs{job="optimizer", instance="o", status="running"}', values: 0 0 0 1 1 1}
      - {series: 'sglscv_runs{job="optimizer", instance="o", status="converged"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 2m, alertname: NoReplicas}
      - eval_time: 4m
        alertname: NoReplicas
        exp_alerts:
          - exp_labels: {severity: critical, job: optimizer, instance: o, state: up}
            exp_annotations: {summary: "Runs are waiting, and no oracle replica is up."}
      - {eval_time: 5m, alertname: NoReplicas}

  - name: a waiting run is named with its latest reason
    interval: 1m
    input_series:
      - {series: 'sglscv_run_waiting{run="wing"}', values: 0 1 1 0}
      - {series: 'sglscv_run_waiting{run="pipe"}', values: 0x3}
      - {series: 'sglscv_run_waiting_reason{run="wing", reason="it is loading"}', values: _ 1 stale}
      - {series: 'sglscv_run_waiting_reason{run="wing", reason="a typo in line 3"}', values: _ _ 1 stale}
    alert_rule_test:
      - {eval_time: 1m, alertname: RunWaiting}
      - eval_time: 2m
        alertname: RunWaiting
        exp_alerts:
          - exp_labels: {severity: warning, run: wing}
            exp_annotations: {summary: "Run wing waits: a typo in line 3"}
      - {eval_time: 3m, alertname: RunWaiting}

  - name: replicas of another problem are pointed out
    interval: 1m
    input_series:
      - {series: sglscv_pool_unused_replicas, values: 0 2 2 2}
    alert_rule_test:
      - {eval_time: 2m, alertname: ReplicaUnused}
      - eval_time: 3m
        alertname: ReplicaUnused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "2 of the replicas have the problem of no current run. Were they started with other settings?"}

  - name: a refusal must outlast a rolling update
    interval: 1m
    input_series:
      - {series: 'sglscv_pool_replicas{state="refused"}', values: 1 1 0 2 2 2}
    alert_rule_test:
      - {eval_time: 1m, alertname: ReplicaRefused}
      - eval_time: 5m
        alertname: ReplicaRefused
        exp_alerts:
          - exp_labels: {severity: warning, state: refused}
            exp_annotations: {summary: "2 of the replicas are refused. The optimizer's log says which and why."}

  - name: failures count, and cancelled copies and idleness do not
    interval: 1m
    input_series:
      - {series: 'sglscv_oracle_solves_total{instance="sick", outcome="ok"}', values: 0+80x10}
      - {series: 'sglscv_oracle_solves_total{instance="sick", outcome="failed"}', values: 0+15x10}
      - {series: 'sglscv_oracle_solves_total{instance="sick", outcome="panic"}', values: 0+5x10}
      - {series: 'sglscv_oracle_solves_total{instance="slow", outcome="ok"}', values: 0+50x10}
      - {series: 'sglscv_oracle_solves_total{instance="slow", outcome="cancelled"}', values: 0+50x10}
      - {series: 'sglscv_oracle_solves_total{instance="slow", outcome="failed"}', values: 0+1x10}
      - {series: 'sglscv_oracle_solves_total{instance="idle", outcome="failed"}', values: 7x10}
    alert_rule_test:
      - {eval_time: 3m, alertname: SolvesFailing}
      - eval_time: 10m
        alertname: SolvesFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: sick}
            exp_annotations: {summary: 20% of the solves on sick fail.}

  - name: a checkpoint goes stale after an hour
    interval: 1m
    input_series:
      - {series: 'sglscv_run_checkpoint_age_seconds{run="stuck"}', values: 0+60x70}
      - {series: 'sglscv_run_checkpoint_age_seconds{run="fine"}', values: 2x70}
    alert_rule_test:
      - {eval_time: 60m, alertname: CheckpointStale}
      - eval_time: 63m
        alertname: CheckpointStale
        exp_alerts:
          - exp_labels: {severity: warning, run: stuck}
            exp_annotations: {summary: Run stuck has saved nothing for over an hour.}
