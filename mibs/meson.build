# Under the prefix /usr, this is where net-snmp looks.
custom_target('BFDX-NAMES.txt', output: 'BFDX-NAMES.txt', command: [mibgen, 'names'], capture: true,
  build_by_default: true, install: true, install_dir: get_option('datadir') / 'snmp/mibs')

# bfdx-mibgen writes these too. They are in git for those who need only the files.
install_data(
  'BFDX-BFD-DRAFT02-MIB.txt',
  'BFDX-BFD-DRAFT05-MIB.txt',
  'BFDX-BGP4V2-MIB.txt',
  'BFDX-MIB.txt',
  install_dir: get_option('datadir') / 'bfdx/mibs')
