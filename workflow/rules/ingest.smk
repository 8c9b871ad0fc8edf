rule simulate_dataset:
    """Raw files with a known truth."""
    input:
        job_inputs("simulate"),
    output:
        "results/simulated/{dataset}/dataset.json",
    log:
        "results/logs/simulate/{dataset}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("simulate"),
        runtime=minutes("simulate"),
    shell:
        command("simulate")


rule ingest_recording:
    """Raw files to Parquet. Which tables stand beside ingest.json depends on the sources."""
    input:
        job_inputs("ingest"),
    output:
        "{root}/recordings/{recording}/ingest.json",
    log:
        "{root}/logs/ingest/{recording}.log",
    group:
        cluster_group("recording")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("ingest"),
        runtime=minutes("ingest"),
    shell:
        command("ingest")
