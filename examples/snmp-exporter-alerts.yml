# Prometheus alert rules for the module in snmp-exporter.yml. Name this file under rule_files.
groups:
  - name: bfdx-snmp
    rules:
      - alert: BfdSessionDown
        expr: >
          (bfdSessState == 2 or bfdSessState == 3)
          * on (job, instance, bfdSessIndex) group_left (bfdSessDstAddr) bfdSessDstAddr
        labels: {severity: critical}
        annotations:
          summary: "BFD to {{ $labels.bfdSessDstAddr }} is Down"

      # A session can fail and recover between two scrapes.
      - alert: BfdSessionFlapped
        expr: >
          (increase(bfdSessPerfSessUpCount[10m]) > 0 and bfdSessPerfSessUpCount > 1)
          * on (job, instance, bfdSessIndex) group_left (bfdSessDstAddr) bfdSessDstAddr
        labels: {severity: warning}
        annotations:
          summary: "BFD to {{ $labels.bfdSessDstAddr }} went Down and came back"
