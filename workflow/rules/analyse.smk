rule resample_recording:
    """One analysis of one recording."""
    input:
        unpack(job_inputs("resample", "analysis", "recording")),
    output:
        directory("{root}/cache/{analysis}/recordings/{recording}"),
    log:
        "{root}/logs/resample/{analysis}/{recording}.log",
    conda:
        ENVIRONMENT
    shell:
        command("resample")


rule pool_recordings:
    """The rows of an analysis that span its recordings."""
    input:
        unpack(job_inputs("pool", "analysis")),
    output:
        directory("{root}/cache/{analysis}/pooled"),
    log:
        "{root}/logs/pool/{analysis}.log",
    conda:
        ENVIRONMENT
    shell:
        command("resample")


rule check_convergence:
    """Monte Carlo errors, running percentiles and PSRF, apart from the stopping rule."""
    input:
        unpack(job_inputs("convergence", "analysis")),
    output:
        "{root}/analyses/{analysis}/convergence.parquet",
        "{root}/cache/{analysis}/traces.parquet",
        "{root}/cache/{analysis}/verdicts.json",
    log:
        "{root}/logs/convergence/{analysis}.log",
    conda:
        ENVIRONMENT
    shell:
        command("convergence")


rule gather_tables:
    """The final tables, with q-values and the convergence verdicts."""
    input:
        unpack(job_inputs("gather", "analysis")),
    output:
        "{root}/analyses/{analysis}/summary.parquet",
        report(
            "{root}/analyses/{analysis}/summary.tsv",
            caption="../report/summary.rst",
            category=category,
            subcategory="Tables",
            labels={"table": "summary"},
        ),
        "{root}/analyses/{analysis}/curves.parquet",
    log:
        "{root}/logs/gather/{analysis}.log",
    conda:
        ENVIRONMENT
    shell:
        command("gather")
