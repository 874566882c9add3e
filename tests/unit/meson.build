subdir('dataplane')
subdir('consumers')
subdir('control')
