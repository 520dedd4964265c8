# snakemake --profile profiles/slurm
# Memory and run time come from each experiment's `resources` in the config.
executor: slurm
jobs: 50
latency-wait: 30
# A job that meets its time limit is submitted again, and resumes from its journal.
# A retry makes no call if the simulator has only ever failed.
retries: 3
default-resources:
  mem_mb: 2000
  runtime: 60
  # slurm_account: my_account
  # slurm_partition: my_partition
