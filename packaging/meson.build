doc_dir = get_option('datadir') / 'doc/bfdx'
completion_dir = get_option('datadir') / 'bash-completion/completions'
root = meson.project_source_root()

# Laid out as in the checkout, so that the links between the pages hold.
install_data(root / 'README.md', install_dir: doc_dir)
install_subdir(root / 'docs', install_dir: doc_dir)
install_subdir(root / 'examples', install_dir: doc_dir, exclude_directories: ['__pycache__'])
install_symlink('mibs', pointing_to: '../../bfdx/mibs', install_dir: doc_dir)

# The example, commented out from its first port on: it opens nothing until someone edits it.
custom_target('starter_config', input: root / 'examples/bfdx.toml', output: 'bfdx.toml', capture: true,
  command: ['sed', '/^..port..$/,$ s/^[^#]/# &/', '@INPUT@'],
  install: true, install_dir: get_option('datadir') / 'bfdx')

foreach unit : ['bfdx.service', 'bfdx-release-bird.service']
  configure_file(input: unit + '.in', output: unit,
    configuration: {
      'bindir': get_option('prefix') / get_option('bindir'),
      'sbindir': get_option('prefix') / get_option('sbindir'),
    },
    install_dir: get_option('systemd_unit_dir'))
endforeach

install_data('completion.bash', rename: 'bfdxctl', install_dir: completion_dir)
foreach program : ['bfdxd', 'bfdx-bench']
  install_symlink(program, pointing_to: 'bfdxctl', install_dir: completion_dir)
endforeach

man_page = [find_program('man_page.py'), '--lowdown', find_program('lowdown'), '--docs', root / 'docs',
  '--installed-docs', get_option('prefix') / doc_dir / 'docs', '--version', meson.project_version()]
quoted_docs = files(root / 'docs/command-line.md', root / 'docs/configuration.md', root / 'docs/snmp.md')
foreach page, program : {
  'bfdxd.8': [bfdxd],
  'bfdxctl.1': [bfdxctl],
  'bfdx-bench.1': [bfdx_bench],
  'bfdx-mibgen.1': [mibgen],
  'bfdx.toml.5': [],
}
  custom_target(page, output: page, command: [man_page, page, program], depend_files: quoted_docs, capture: true,
    install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
endforeach
