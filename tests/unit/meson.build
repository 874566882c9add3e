subdir('dataplane')
subdir('consumers')
