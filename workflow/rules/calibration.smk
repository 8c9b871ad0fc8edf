rule calibrate_family:
    """Error rates of one family of methods, on simulated data with a known truth."""
    input:
        job_inputs("calibrate"),
    output:
        "results/calibration/families/{family}.parquet",
    log:
        "results/logs/calibrate/{family}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("calibrate"),
        runtime=minutes("calibrate"),
    shell:
        command("calibrate")


rule calibration:
    input:
        job_inputs("calibration_table"),
    output:
        "results/calibration/calibration.tsv",
        directory("results/calibration/figures"),
    log:
        "results/logs/calibration_table.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("calibration_table"),
        runtime=minutes("calibration_table"),
    shell:
        command("calibration_table")
