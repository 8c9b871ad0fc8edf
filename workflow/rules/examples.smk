rule download_dataset:
    """Public recordings, checked by SHA-256. A cluster's nodes often have no network."""
    input:
        jobs.inputs("download"),
    output:
        "results/downloads/{dataset}/dataset.json",
    log:
        "results/logs/download/{dataset}.log",
    localrule: True
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("download"),
        runtime=jobs.minutes("download"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("download")


rule examples:
    input:
        "results/examples/report.html",
