rule calibrate_family:
    """Error rates of one family of methods, on simulated data with a known truth."""
    input:
        spec="results/specs/calibrate/{family}.json",
    output:
        "results/calibration/families/{family}.parquet",
    log:
        "results/logs/calibrate/{family}.log",
    conda:
        ENVIRONMENT
    shell:
        command("calibrate")


rule calibration:
    input:
        unpack(calibration_inputs),
    output:
        "results/calibration/calibration.tsv",
        directory("results/calibration/figures"),
    log:
        "results/logs/calibration_table.log",
    conda:
        ENVIRONMENT
    shell:
        command("calibration_table")
