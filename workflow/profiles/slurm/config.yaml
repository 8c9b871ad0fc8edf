# SLURM. Give your account and partition, if it needs them, as in docs/clusters.md.
executor: slurm
jobs: 100
cores: 4  # the most that a group of short jobs takes
retries: 2  # each with twice the memory and time
latency-wait: 60
scheduler: greedy
keep-going: true
rerun-incomplete: true
# Otherwise the command passes through a second shell, which splits paths at spaces.
slurm-pass-command-as-script: true
