keep-going: true
# The same command resumes after a crash. Each run locks its own folder.
rerun-incomplete: true
nolock: true
scheduler: greedy
