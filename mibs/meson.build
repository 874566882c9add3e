# net-snmp looks here whatever our prefix is.
mib_dir = '/usr/share/snmp/mibs'

custom_target('BFDX-NAMES.txt', output: 'BFDX-NAMES.txt', command: [mibgen, 'names'], capture: true,
  build_by_default: true, install: true, install_dir: mib_dir)
