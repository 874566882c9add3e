# For promtool test rules. Each alert fires for the instance "ill", and none for "well".
rule_files: [../../examples/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="ill",job="bfdx"}', values: 0x60}
      - {series: 'up{instance="well",job="bfdx"}', values: 1x60}
      - {series: 'bfdx_sessions{instance="ill",state="init"}', values: 1x60}
      - {series: 'bfdx_sessions{instance="well",state="down"}', values: 0x58 1 1}
      - {series: 'bfdx_sessions{instance="well",state="admin-down"}', values: 1x60}
      - {series: 'bfdx_downs_total{instance="ill",cause="echo-failed"}', values: 0x55 1x4}
      - {series: 'bfdx_downs_total{instance="well",cause="echo-failed"}', values: 7x55 0x4}
      - {series: 'bfdx_downs_total{instance="well",cause="neighbor-admin-down"}', values: 0+1x60}
      - {series: 'bfdx_longest_gap_ratio{instance="ill"}', values: 0.3x50 0.9x9}
      - {series: 'bfdx_longest_gap_ratio{instance="well"}', values: 0.3x10 0.9x49}
      - {series: 'bfdx_worker_passes_total{instance="ill"}', values: 0+600x55 33000x4}
      - {series: 'bfdx_worker_passes_total{instance="well"}', values: 0+600x60}
      - {series: 'bfdx_worker_grace_uses_total{instance="ill"}', values: 0x55 1x4}
      - {series: 'bfdx_worker_grace_uses_total{instance="well"}', values: 1x60}
      - {series: 'bfdx_worker_busy_seconds_total{instance="ill"}', values: 0+55x60}
      - {series: 'bfdx_worker_busy_seconds_total{instance="well"}', values: 0+40x60}
      - {series: 'bfdx_worker_slowed_sessions{instance="ill"}', values: 9x60}
      - {series: 'bfdx_worker_slowed_sessions{instance="well"}', values: 0x59 9}
      - {series: 'bfdx_port_drops_total{instance="ill",reason="flood"}', values: 0+1x60}
      - {series: 'bfdx_port_carrier{instance="ill"}', values: 0x60}
      - {series: 'bfdx_port_carrier{instance="well"}', values: 1x60}
      - {series: 'bfdx_port_queue_drops_total{instance="ill"}', values: 0x60}
      - {series: 'bfdx_port_queue_drops_total{instance="well"}', values: 5x60}
      - {series: 'bfdx_port_drops_total{instance="ill",reason="no-buffer"}', values: 0+1x60}
      - {series: 'bfdx_port_drops_total{instance="well",reason="no-buffer"}', values: 0x60}
      - {series: 'bfdx_port_drops_total{instance="well",reason="not-bfd"}', values: 0+9x60}
      - {series: 'bfdx_consumer_connected{instance="ill"}', values: 0x60}
      - {series: 'bfdx_consumer_connected{instance="well"}', values: 1x60}
      - {series: 'bfdx_consumer_refused_sessions{instance="ill"}', values: 1x60}
      - {series: 'bfdx_consumer_refused_sessions{instance="well"}', values: 0x59 1}
      - {series: 'bfdx_stored_state_faults{instance="ill"}', values: 1x60}
      - {series: 'bfdx_stored_state_faults{instance="well"}', values: 0x60}
      - {series: 'bfdx_dormant_sessions{instance="ill"}', values: 0x60}
      - {series: 'bfdx_dormant_sessions{instance="well"}', values: 0x60}
      - {series: 'bfdx_config_last_reload_successful{instance="ill"}', values: 0x60}
      - {series: 'bfdx_config_last_reload_successful{instance="well"}', values: 1x60}
    promql_expr_test:
      - expr: count by (instance) (count by (instance, alertname) (ALERTS{alertstate="firing"}))
        eval_time: 60m
        exp_samples:
          - {labels: '{instance="ill"}', value: 15}
