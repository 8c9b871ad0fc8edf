# PBS, Torque, SGE, LSF and the like. submit.py finds out which of them is there.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  "$(printenv SPIKEBOOT_PYTHON)" -P -m spikeboot.pipeline.submit
  {threads} {resources.mem_mb} {resources.runtime}
jobs: 100
cores: 4  # the most that a group of short jobs takes
retries: 2  # each with twice the memory and time
latency-wait: 60
scheduler: greedy
keep-going: true
rerun-incomplete: true
