# Prometheus alert rules for bfdxd, scraped as the job "bfdx". Name this file under rule_files.
groups:
  - name: bfdx
    rules:
      - alert: BfdxUnreachable
        expr: up{job="bfdx"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "bfdxd does not answer scrapes"

      - alert: BfdxSessionsNotUp
        expr: sum without (state) (bfdx_sessions{state=~"down|init"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} sessions are not Up; see bfdxctl show sessions --state not-up"

      - alert: BfdxSessionsFailed
        expr: increase(bfdx_downs_total{cause!~".*admin-down"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Sessions failed with {{ $labels.cause }}; see bfdxctl show summary"

      # The ratio is a high-water mark, so only a new one is news.
      - alert: BfdxNearFlap
        expr: bfdx_longest_gap_ratio > 0.8 and delta(bfdx_longest_gap_ratio[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A peer was silent for {{ $value | humanizePercentage }} of its detection time"

      - alert: BfdxWorkerStuck
        expr: rate(bfdx_worker_passes_total[2m]) == 0
        labels: {severity: critical}
        annotations:
          summary: "Worker {{ $labels.worker }} has stopped"

      - alert: BfdxWorkerStalls
        expr: increase(bfdx_worker_grace_uses_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} stalled past a detection time; run bfdxctl doctor"

      - alert: BfdxWorkerBusy
        expr: rate(bfdx_worker_busy_seconds_total[5m]) > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} is over 80% busy"

      - alert: BfdxSessionsSlowed
        expr: bfdx_worker_slowed_sessions > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} sessions do not fit worker {{ $labels.worker }}, and detect failures slowly"

      - alert: BfdxPortFlooded
        expr: increase(bfdx_port_drops_total{reason="flood"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} is flooded with BFD packets that serve no session"

      - alert: BfdxPortNoCarrier
        expr: bfdx_port_carrier == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Port {{ $labels.port }} has no carrier"

      - alert: BfdxPortLosesFrames
        expr: >
          increase(bfdx_port_queue_drops_total[10m])
          + sum without (reason) (increase(bfdx_port_drops_total{reason=~"no-buffer|tx-queue-full|hand-off-full"}[10m]))
          > 0
        labels: {severity: warning}
        annotations:
          summary: "The queues of port {{ $labels.port }} overflow"

      - alert: BfdxConsumerDisconnected
        expr: bfdx_consumer_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.consumer }} would not hear of a failure; see bfdxctl show consumers"

      - alert: BfdxPeeringUnprotected
        expr: bfdx_consumer_refused_sessions > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.consumer }} has peerings that run without BFD; bfdxctl show consumers says why"

      - alert: BfdxStoredStateFault
        expr: bfdx_stored_state_faults + bfdx_dormant_sessions > 0
        labels: {severity: warning}
        annotations:
          summary: "Stored state is not in use; see bfdxctl show daemon"

      - alert: BfdxReloadRefused
        expr: bfdx_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The config file is not the one in force; bfdxctl reload says why"
