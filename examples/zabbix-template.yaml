# For Zabbix 6.0 and later. Import it, and link it to a host that has an SNMP interface.
zabbix_export:
  version: '6.0'
  groups:
    - uuid: 36bff6c29af64692839d077febfc7079
      name: Templates/Network devices
  templates:
    - uuid: e19d7f56f29047919a0a4016a74689c9
      template: bfdx by SNMP
      name: bfdx by SNMP
      description: Discovers BFD sessions through BFD-STD-MIB, and raises a problem for each that is Down.
      groups:
        - name: Templates/Network devices
      macros:
        - macro: '{$BFD.INTERVAL}'
          value: 30s
        - macro: '{$BFD.DISCOVERY.INTERVAL}'
          value: 10m
      discovery_rules:
        - uuid: 584fa699af344e1baebc04679ce11c28
          name: BFD sessions
          type: SNMP_AGENT
          snmp_oid: 'discovery[{#SESSION},1.3.6.1.2.1.222.1.5.1.1,{#IFNAME},1.3.6.1.2.1.31.1.1.1.1]'
          key: bfd.sessions
          delay: '{$BFD.DISCOVERY.INTERVAL}'
          lifetime: 1h
          preprocessing:
            - type: JAVASCRIPT
              parameters:
                - |
                  // A session's index in bfdSessIpMapTable is its interface, then each address with its type and length.
                  var rows = JSON.parse(value), names = {};
                  rows.forEach(function (row) { names[row['{#SNMPINDEX}']] = row['{#IFNAME}']; });
                  function format(octets) {
                    if (octets.length === 4) return octets.join('.');
                    var groups = [];
                    for (var i = 0; i < octets.length; i += 2) groups.push((256 * octets[i] + octets[i + 1]).toString(16));
                    return groups.join(':').replace(/(^|:)0(:0)+(:|$)/, '::');
                  }
                  return JSON.stringify(rows.filter(function (row) { return row['{#SESSION}']; }).map(function (row) {
                    var index = row['{#SNMPINDEX}'].split('.').map(Number);
                    return {'{#SESSION}': row['{#SESSION}'], '{#IFNAME}': names[index[0]] || 'any interface',
                            '{#PEER}': format(index.slice(5 + index[2]))};
                  }));
          item_prototypes:
            - uuid: 9e85a3e41f174d62b0c077e56f63bb20
              name: 'BFD to {#PEER} on {#IFNAME}: state'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.2.1.222.1.2.1.11.{#SESSION}'
              key: 'bfd.state[{#SESSION}]'
              delay: '{$BFD.INTERVAL}'
              valuemap:
                name: BFD state
              trigger_prototypes:
                - uuid: c68699802e2145c58ea60776da9edead
                  expression: 'last(/bfdx by SNMP/bfd.state[{#SESSION}])=2 or last(/bfdx by SNMP/bfd.state[{#SESSION}])=3'
                  name: 'BFD to {#PEER} on {#IFNAME} is Down'
                  priority: HIGH
            - uuid: 9fdf38fa3e544a7dbd888ca16fc5681e
              name: 'BFD to {#PEER} on {#IFNAME}: why it last left Up'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.2.1.222.1.2.1.13.{#SESSION}'
              key: 'bfd.diag[{#SESSION}]'
              delay: '{$BFD.INTERVAL}'
              valuemap:
                name: BFD diagnostic
            - uuid: f5226d60111f4888b157b4161454419e
              name: 'BFD to {#PEER} on {#IFNAME}: times Up'
              type: SNMP_AGENT
              snmp_oid: '1.3.6.1.2.1.222.1.3.1.12.{#SESSION}'
              key: 'bfd.ups[{#SESSION}]'
              delay: '{$BFD.INTERVAL}'
              trigger_prototypes:
                - uuid: fd44e47ca8644bd98ff3dde247f5e2a4
                  expression: 'last(/bfdx by SNMP/bfd.ups[{#SESSION}])>1 and last(/bfdx by SNMP/bfd.ups[{#SESSION}])>min(/bfdx by SNMP/bfd.ups[{#SESSION}],10m)'
                  name: 'BFD to {#PEER} on {#IFNAME} went Down and came back'
                  priority: WARNING
      valuemaps:
        - uuid: a415d3dfcb4345bcb2424725c6fc8567
          name: BFD state
          mappings:
            - {value: '1', newvalue: AdminDown}
            - {value: '2', newvalue: Down}
            - {value: '3', newvalue: Init}
            - {value: '4', newvalue: Up}
        - uuid: 99e5c7a7e7ba427db58bf0aa18d15043
          name: BFD diagnostic
          mappings:
            - {value: '0', newvalue: none}
            - {value: '1', newvalue: detection time expired}
            - {value: '2', newvalue: echo failed}
            - {value: '3', newvalue: the peer went Down}
            - {value: '4', newvalue: forwarding plane reset}
            - {value: '5', newvalue: path down}
            - {value: '6', newvalue: concatenated path down}
            - {value: '7', newvalue: shut}
            - {value: '8', newvalue: reverse concatenated path down}
