# A module for Prometheus's snmp_exporter: scrape /snmp?module=bfdx&target=HOST:161.
# Before version 0.23, as in Debian 12, it takes only the modules: sed '1,/^modules:/d' snmp-exporter.yml
auths:
  public_v2:
    version: 2
    community: public
modules:
  bfdx:
    walk:
      - 1.3.6.1.2.1.31.1.1.1.1
      - 1.3.6.1.2.1.222.1.2.1.11
      - 1.3.6.1.2.1.222.1.2.1.13
      - 1.3.6.1.2.1.222.1.2.1.18
      - 1.3.6.1.2.1.222.1.2.1.21
      - 1.3.6.1.2.1.222.1.2.1.22
      - 1.3.6.1.2.1.222.1.3.1.12
    metrics:
      - name: bfdSessState
        oid: 1.3.6.1.2.1.222.1.2.1.11
        type: gauge
        help: 1 is AdminDown, 2 Down, 3 Init and 4 Up.
        indexes: &session
          - {labelname: bfdSessIndex, type: gauge}
        lookups: &names
          - {labels: [bfdSessIndex], labelname: ifIndex, oid: 1.3.6.1.2.1.222.1.2.1.18, type: gauge}
          - {labels: [ifIndex], labelname: ifName, oid: 1.3.6.1.2.1.31.1.1.1.1, type: DisplayString}
      - name: bfdSessDstAddr
        oid: 1.3.6.1.2.1.222.1.2.1.22
        type: InetAddress
        help: The peer, as a label.
        indexes: *session
      - name: bfdSessDiag
        oid: 1.3.6.1.2.1.222.1.2.1.13
        type: gauge
        help: Why the session last left Up, as RFC 5880 numbers it.
        indexes: *session
        lookups: *names
      - name: bfdSessPerfSessUpCount
        oid: 1.3.6.1.2.1.222.1.3.1.12
        type: counter
        help: How often the session has come Up.
        indexes: *session
        lookups: *names
