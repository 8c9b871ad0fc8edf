rule calibrate_family:
    """Error rates of one family of methods, on simulated data with a known truth."""
    input:
        jobs.inputs("calibrate"),
    output:
        "results/calibration/families/{family}.parquet",
    log:
        "results/logs/calibrate/{family}.log",
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("calibrate"),
        runtime=jobs.minutes("calibrate"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("calibrate")


rule calibration:
    input:
        jobs.inputs("calibration_table"),
    output:
        "results/calibration/calibration.tsv",
        directory("results/calibration/figures"),
    log:
        "results/logs/calibration_table.log",
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("calibration_table"),
        runtime=jobs.minutes("calibration_table"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("calibration_table")
