subdir('dataplane')
