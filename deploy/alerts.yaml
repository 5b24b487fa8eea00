# Give each shard a job of its own, and repeat KeyrateUnreachable for it.
groups:
  - name: keyrate
    rules:
      - alert: KeyrateUnreachable
        expr: absent(keyrate_ready{job="keyrate"})
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "No processor answers, so published risk may be stale."}
      - alert: KeyrateNotPublishing
        expr: sum by (job) (keyrate_primary * keyrate_ready) < 1
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "No processor is primary and ready, so published risk is stale."}
      - alert: KeyrateLagging
        expr: keyrate_lag_seconds * keyrate_primary > 2
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "Risk is more than 2 s behind the log."}
      - alert: KeyrateNoStandby
        expr: sum by (job) (keyrate_ready) < 2
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No standby is ready to take over."}
      - alert: KeyrateRejectingEvents
        expr: sum by (job, kind) (increase(keyrate_rejects_total[5m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A feed is sending invalid {{ $labels.kind }} events."}
      - alert: KeyrateSnapshotsFailing
        # A processor that has never had a snapshot reports no age.
        expr: >
          keyrate_snapshot_lag_messages > 0 and keyrate_primary == 1
          unless keyrate_snapshot_age_seconds <= 600
          unless keyrate_snapshot_duty == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No snapshot is being stored, so a restart will be slow and the log is not trimmed."}
      - alert: KeyrateLogFull
        expr: max by (job) (keyrate_log_full) == 1
        labels: {severity: critical}
        annotations: {summary: "The broker has no room, so publishers are refused."}
      - alert: KeyrateLogFilling
        expr: min by (job) (predict_linear(keyrate_log_spare_bytes[30m], 4 * 3600)) < 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "At this rate the log is full within four hours."}
      - alert: KeyrateLogDamaged
        expr: max by (job) (keyrate_log_missing_messages) > 0
        labels: {severity: warning}
        annotations: {summary: "The log's history lacks messages, and only the snapshots have what they did."}
