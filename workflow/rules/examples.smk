rule download_dataset:
    """Public recordings, checked by SHA-256. A cluster's nodes often have no network."""
    input:
        job_inputs("download"),
    output:
        "results/downloads/{dataset}/dataset.json",
    log:
        "results/logs/download/{dataset}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("download"),
        runtime=minutes("download"),
    shell:
        command("download")


rule examples:
    input:
        "results/examples/report.html",
