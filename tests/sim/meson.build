world_lib = static_library('world', 'core.cpp', 'world.cpp', dependencies: [core, gtest],
  cpp_args: '-U_FORTIFY_SOURCE',  # It forbids a jump to another stack.
  override_options: ['werror=false'], build_by_default: false)
test_programs += {'sim': {
  'sources': files(
    'authentication_test.cpp',
    'conformance_test.cpp',
    'crowds_test.cpp',
    'echo_test.cpp',
    'floods_test.cpp',
    'interfaces_test.cpp',
    'load_test.cpp',
    'properties_test.cpp',
    'reception_test.cpp',
    'restart_test.cpp',
    'seamless_test.cpp',
    'session_types_test.cpp',
    'stalls_test.cpp',
    'timers_test.cpp',
  ),
  'dependencies': [declare_dependency(link_with: world_lib), dispatch],
}}
