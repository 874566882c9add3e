gtest = dependency('gtest_main')
gmock = dependency('gmock')
rapidcheck = cpp.find_library('rapidcheck')

# Each folder adds its programs: name -> {'sources', 'dependencies'}.
test_programs = {}
subdir('unit')

test_targets = []
foreach name, program : test_programs
  test_targets += executable(name + '_test', program['sources'],
    dependencies: program['dependencies'] + [gtest, gmock],
    override_options: ['optimization=' + program.get('optimization', '0'), 'werror=false'],
    build_by_default: false)
endforeach
alias_target('test-programs', test_targets)
