rule download_dataset:
    """Public recordings, checked by SHA-256. A cluster's nodes often have no network."""
    input:
        spec="results/specs/download/{dataset}.json",
    output:
        "results/downloads/{dataset}/dataset.json",
    log:
        "results/logs/download/{dataset}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        command("download")


rule examples:
    input:
        "results/examples/report.html",
