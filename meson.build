project('bfdx', 'cpp',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>= 1.0',
  # Installing strips the debug information, which names the build folder.
  # Reading headers is most of the compiler's and the linter's work, so a library's files are compiled together.
  default_options: ['cpp_std=c++20', 'warning_level=2', 'optimization=2', 'debug=false', 'strip=true', 'unity=on',
    'unity_size=12'])

cpp = meson.get_compiler('cpp')
root_include = include_directories('.')

add_project_arguments(
  '-g1', '-Wshadow', '-Wconversion', '-Wno-sign-conversion', '-Wnon-virtual-dtor', '-Wimplicit-fallthrough',
  '-Wno-missing-field-initializers', '-DBFDX_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp')
if get_option('b_sanitize') == 'thread'
  add_project_arguments('-DBFDX_THREAD_SANITIZER', language: 'cpp')
endif
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fno-sanitize-recover=all', '-D_GLIBCXX_ASSERTIONS',
    language: 'cpp')
endif

threads = dependency('threads')
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
crypto = dependency('libcrypto')
urcu = dependency('liburcu-mb')
fmt = dependency('fmt')
spdlog = dependency('spdlog')

subdir('dataplane')
subdir('mibexport')
subdir('mibs')
subdir('control')
subdir('bench')

# Here, so that they land at the top of the build folder.
bfdxd = executable('bfdxd', daemon_sources, dependencies: daemon_dependencies, install: true,
  install_dir: get_option('sbindir'))
# CLI11 takes the optimiser longer than it would ever save.
bfdxctl = executable('bfdxctl', cli_main, dependencies: [cli, dependency('CLI11')], install: true,
  override_options: ['optimization=0'])
bfdx_bench = executable('bfdx-bench', bench_main, dependencies: [bench, dependency('CLI11')], install: true,
  override_options: ['optimization=0'])

subdir('packaging')

if get_option('tests')
  subdir('tests')
endif
