rule simulate_dataset:
    """Raw files with a known truth."""
    input:
        jobs.inputs("simulate"),
    output:
        "results/simulated/{dataset}/dataset.json",
    log:
        "results/logs/simulate/{dataset}.log",
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("simulate"),
        runtime=jobs.minutes("simulate"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("simulate")


rule ingest_recording:
    """Raw files to Parquet. Which tables stand beside ingest.json depends on the sources."""
    input:
        jobs.inputs("ingest"),
    output:
        "{root}/recordings/{recording}/ingest.json",
    log:
        "{root}/logs/ingest/{recording}.log",
    group:
        jobs.group("recording")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("ingest"),
        runtime=jobs.minutes("ingest"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("ingest")
