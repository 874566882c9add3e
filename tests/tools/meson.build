bench_programs += {'decode_frames': {'sources': files('decode_frames.cpp'), 'dependencies': [core]}}
bench_programs += {'flood': {'sources': files('flood.cpp'), 'dependencies': [core]}}
# Built only in the ThreadSanitizer build.
executable('thread_churn', 'thread_churn.cpp', dependencies: [dispatch], build_by_default: false)
