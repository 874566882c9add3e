model_nic_lib = static_library('model', 'calls.cpp', 'control.cpp', 'silicon.cpp',
  cpp_args: '-DALLOW_EXPERIMENTAL_API',
  include_directories: root_include,
  dependencies: [dpdk, fmt, threads],
  override_options: ['optimization=1', 'werror=false'],
  build_by_default: false)
model_nic = shared_library('model_nic', link_whole: model_nic_lib, build_by_default: false)
