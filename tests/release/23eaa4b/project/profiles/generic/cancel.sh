#!/bin/sh
# Snakemake runs this one without a shell, so it has to be a file.
exec "$SPIKEBOOT_PYTHON" -P -m spikeboot.pipeline.queues cancel "$@"
