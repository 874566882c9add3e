gtest = dependency('gtest_main')
gmock = dependency('gmock')
rapidcheck = cpp.find_library('rapidcheck')

# Each folder adds its programs: name -> {'sources', 'dependencies'}.
test_programs = {}
subdir('model')
subdir('unit')
subdir('sim')
subdir('bench')
subdir('tools')
subdir('fuzz')

test_targets = [model_nic]
foreach name, program : test_programs
  test_targets += executable(name + '_test', program['sources'],
    dependencies: program['dependencies'] + [gtest, gmock],
    override_options: ['optimization=' + program.get('optimization', '0'), 'werror=false'],
    build_by_default: false)
endforeach
foreach name, program : bench_programs
  test_targets += executable(name, program['sources'], dependencies: program['dependencies'],
    override_options: ['werror=false'], build_by_default: false)
endforeach
alias_target('test-programs', test_targets)

# They link only in the build that scripts/fuzz sets up. Elsewhere they are here for the linter.
foreach name, dependencies : fuzz_targets
  executable(name + '_fuzzer', 'fuzz' / name + '_fuzzer.cpp', dependencies: dependencies,
    link_args: '-fsanitize=fuzzer', build_by_default: false)
endforeach
