# Example alert rules for Prometheus. List this file under `rule_files`, and name the scrape job "rondo".
groups:
  - name: rondo-service
    rules:
      - alert: RondoDown
        expr: up{job="rondo"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped. See systemctl status rondo.'
      - alert: RondoNotReady
        expr: rondo_ready == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} is still not ready. See rondo status.'
      - alert: RondoMainThreadBusy
        expr: rate(rondo_event_loop_busy_seconds_total[5m]) > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The main thread is nearly full, and admission does not count CPU. Lower network.link.'

  - name: rondo-viewers
    rules:
      - alert: RondoLateReads
        expr: increase(rondo_disk_late_reads_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.disk }} has read late, so an admitted viewer may have stalled.'
      - alert: RondoDiskOverbooked
        expr: rondo_disk_estimated_loss_ratio > ignoring (disk) group_left rondo_loss_limit_ratio
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.disk }} has slowed, and carries more viewers than admission would now allow.'
      - alert: RondoRefusingViewers
        expr: |
          rate(rondo_refusals_total[10m]) > ignoring (resource) group_left
            0.05 * (rate(rondo_admissions_total[10m]) + sum without (resource) (rate(rondo_refusals_total[10m])))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Over 5% of arrivals are refused for {{ $labels.resource }}. The dashboard says why.'
      - alert: RondoSlowStarts
        expr: histogram_quantile(0.95, rate(rondo_start_delay_seconds_bucket{kind="start"}[10m])) > 2
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Over 5% of viewers wait more than 2 s for their first byte.'

  - name: rondo-storage
    rules:
      - alert: RondoDiskHung
        expr: rondo_disk_condition{condition="hung"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.disk }} does not answer.'
      - alert: RondoDiskSlow
        expr: rondo_disk_slowdown_ratio > 1.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.disk }} is much slower than its model. It may be failing, or shared with other work.'
      - alert: RondoReadErrors
        expr: increase(rondo_disk_failed_reads_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: 'Reads from {{ $labels.disk }} have failed. The log names the files.'
      - alert: RondoManagedDiskOut
        expr: rondo_array_disk_state{state=~"failed|missing"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.path }} is {{ $labels.state }}. See rondo status.'
      - alert: RondoLibraryUnreachable
        expr: rondo_libraries_unreachable > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'A library cannot be reached. rondo status names it.'
      - alert: RondoTitlesLost
        expr: rondo_array_titles{state="lost"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'Titles have no good copy. rondo status names them.'
      - alert: RondoTitlesDegraded
        expr: rondo_array_titles{state="degraded"} > 0
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: 'Titles still have too few good copies. There may be no room to rebuild them.'
      - alert: RondoJobsFailing
        expr: increase(rondo_jobs_finished_total{outcome="failed"}[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: 'A background job has failed. See rondo status.'
      - alert: RondoOriginFailing
        expr: rate(rondo_origin_failures_total[5m]) > 0.1 * rate(rondo_origin_requests_total[5m])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Over 10% of the requests to the origin fail.'
      - alert: RondoClusterRedisDown
        expr: rondo_cluster_redis_reachable == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The cluster's Redis does not answer, so hosts learn nothing new of each other."
