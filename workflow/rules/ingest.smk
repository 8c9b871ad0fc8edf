rule simulate_dataset:
    """Raw files with a known truth."""
    input:
        spec="results/specs/simulate/{dataset}.json",
    output:
        "results/simulated/{dataset}/dataset.json",
    log:
        "results/logs/simulate/{dataset}.log",
    conda:
        ENVIRONMENT
    shell:
        command("simulate")


rule ingest_recording:
    """Raw files to Parquet. Which tables stand beside ingest.json depends on the sources."""
    input:
        unpack(job_inputs("ingest", "recording")),
    output:
        "{root}/recordings/{recording}/ingest.json",
    log:
        "{root}/logs/ingest/{recording}.log",
    conda:
        ENVIRONMENT
    shell:
        command("ingest")
