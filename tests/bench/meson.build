# Measuring programs that the system tests run: name -> {'sources', 'dependencies'}.
bench_programs = {}
bench_programs += {'snmp-walk-bench': {'sources': files('snmp_walk.cpp'), 'dependencies': [dispatch, mibexport, fmt]}}
