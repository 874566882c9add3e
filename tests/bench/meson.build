# Measuring programs that the system tests run: name -> {'sources', 'dependencies'}.
bench_programs = {}
