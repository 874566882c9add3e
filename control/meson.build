subdir('config')
subdir('consumers')
