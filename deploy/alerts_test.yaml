# Run with: promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 15s

tests:
  - name: a healthy pair raises nothing
    interval: 1m
    input_series:
      - {series: 'keyrate_ready{job="keyrate", instance="a"}', values: 1x60}
      - {series: 'keyrate_ready{job="keyrate", instance="b"}', values: 1x60}
      - {series: 'keyrate_primary{job="keyrate", instance="a"}', values: 1x60}
      - {series: 'keyrate_primary{job="keyrate", instance="b"}', values: 0x60}
      - {series: 'keyrate_lag_seconds{job="keyrate", instance="a"}', values: 0x60}
      - {series: 'keyrate_lag_seconds{job="keyrate", instance="b"}', values: 9x60}
      - {series: 'keyrate_rejects_total{job="keyrate", instance="a", kind="price"}', values: 7x60}
      - {series: 'keyrate_snapshot_duty{job="keyrate", instance="a"}', values: 1x60}
      - {series: 'keyrate_snapshot_age_seconds{job="keyrate", instance="a"}', values: 30x60}
      - {series: 'keyrate_snapshot_lag_messages{job="keyrate", instance="a"}', values: 500x60}
      - {series: 'keyrate_snapshot_lag_messages{job="keyrate", instance="b"}', values: 500+500x60}
      - {series: 'keyrate_log_full{job="keyrate", instance="a"}', values: 0x60}
      - {series: 'keyrate_log_missing_messages{job="keyrate", instance="a"}', values: 0x60}
      - {series: 'keyrate_log_spare_bytes{job="keyrate", instance="a"}', values: 1000000-10x60}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 1h, exp_samples: []}

  - name: nobody answers
    alert_rule_test:
      - eval_time: 1m
        alertname: KeyrateUnreachable
        exp_alerts:
          - exp_labels: {job: keyrate, severity: critical}
            exp_annotations: {summary: "No processor answers, so published risk may be stale."}

  - name: a lone primary in every kind of trouble
    interval: 1m
    input_series:
      - {series: 'keyrate_ready{job="keyrate", instance="a"}', values: 0x60}
      - {series: 'keyrate_primary{job="keyrate", instance="a"}', values: 1x60}
      - {series: 'keyrate_lag_seconds{job="keyrate", instance="a"}', values: 3x60}
      - {series: 'keyrate_rejects_total{job="keyrate", instance="a", kind="price"}', values: 0+1x60}
      - {series: 'keyrate_log_full{job="keyrate", instance="a"}', values: 1x60}
      - {series: 'keyrate_log_missing_messages{job="keyrate", instance="a"}', values: 1x60}
      - {series: 'keyrate_log_spare_bytes{job="keyrate", instance="a"}', values: 6000-100x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="KeyrateNotPublishing"}', value: 1}
          - {labels: '{alertname="KeyrateLagging"}', value: 1}
          - {labels: '{alertname="KeyrateNoStandby"}', value: 1}
          - {labels: '{alertname="KeyrateRejectingEvents"}', value: 1}
          - {labels: '{alertname="KeyrateLogFull"}', value: 1}
          - {labels: '{alertname="KeyrateLogFilling"}', value: 1}
          - {labels: '{alertname="KeyrateLogDamaged"}', value: 1}

  - name: snapshots fail whether or not one was ever stored, but only where they are a duty and there is something to save
    interval: 1m
    input_series:
      - {series: 'keyrate_primary{instance="never"}', values: 1x30}
      - {series: 'keyrate_snapshot_duty{instance="never"}', values: 1x30}
      - {series: 'keyrate_snapshot_lag_messages{instance="never"}', values: 5x30}
      - {series: 'keyrate_primary{instance="stopped"}', values: 1x30}
      - {series: 'keyrate_snapshot_duty{instance="stopped"}', values: 1x30}
      - {series: 'keyrate_snapshot_lag_messages{instance="stopped"}', values: 5x30}
      - {series: 'keyrate_snapshot_age_seconds{instance="stopped"}', values: 0+60x30}
      - {series: 'keyrate_primary{instance="shard 1"}', values: 1x30}
      - {series: 'keyrate_snapshot_duty{instance="shard 1"}', values: 0x30}
      - {series: 'keyrate_snapshot_lag_messages{instance="shard 1"}', values: 5x30}
      - {series: 'keyrate_primary{instance="quiet"}', values: 1x30}
      - {series: 'keyrate_snapshot_duty{instance="quiet"}', values: 1x30}
      - {series: 'keyrate_snapshot_lag_messages{instance="quiet"}', values: 0x30}
      - {series: 'keyrate_snapshot_age_seconds{instance="quiet"}', values: 0+60x30}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="KeyrateSnapshotsFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{instance="never"}', value: 1}
          - {labels: '{instance="stopped"}', value: 1}
