# One machine that you are also working on: it keeps a core and a quarter of the memory free.
__use_yte__: true
__definitions__:
  - import psutil
cores: ?max(1, psutil.cpu_count() - 1)
resources:
  mem_mb: ?int(0.75 * psutil.virtual_memory().total / 1e6)
scheduler: greedy
keep-going: true
rerun-incomplete: true
