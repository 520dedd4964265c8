__use_yte__: true
__definitions__:
  - import os, sys
  - chooses_jobs = any(word.startswith(("-j", "--jobs", "--profile")) for word in sys.argv)

# This profile outranks any other, and `cores` would also cap the threads of a cluster's jobs.
?if not chooses_jobs and "SNAKEMAKE_PROFILE" not in os.environ:
  cores: all
keep-going: true
# The same command resumes after a crash. Each run locks its own folder.
rerun-incomplete: true
nolock: true
scheduler: greedy
