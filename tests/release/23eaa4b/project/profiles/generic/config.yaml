# PBS Pro, Torque, SGE or LSF, whichever is found. docs/clusters.md says how to name a queue.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  "$SPIKEBOOT_PYTHON" -P -m spikeboot.pipeline.queues submit
  {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: >-
  "$SPIKEBOOT_PYTHON" -P -m spikeboot.pipeline.queues status
cluster-generic-cancel-cmd: cancel.sh
jobs: 100
cores: 4  # the most that a group of short jobs takes
retries: 2  # each with twice the memory and time
latency-wait: 60
scheduler: greedy
keep-going: true
rerun-incomplete: true
