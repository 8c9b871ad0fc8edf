rule resample_recording:
    """One analysis of one recording."""
    input:
        job_inputs("resample"),
    output:
        directory("{root}/cache/{analysis}/recordings/{recording}"),
    log:
        "{root}/logs/resample/{analysis}/{recording}.log",
    group:
        group_if_short
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("resample"),
        runtime=minutes("resample"),
    shell:
        command("resample")


rule resample_shard:
    """A share of one recording's units, or of its blocks of resamples."""
    input:
        job_inputs("resample"),
    output:
        directory("{root}/cache/{analysis}/shards/{shard}"),
    log:
        "{root}/logs/resample/{analysis}/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("resample"),
        runtime=minutes("resample"),
    shell:
        command("resample")


rule pool_recordings:
    """The rows of an analysis that span its recordings."""
    input:
        job_inputs("resample"),
    output:
        directory("{root}/cache/{analysis}/pooled"),
    log:
        "{root}/logs/pool/{analysis}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("resample"),
        runtime=minutes("resample"),
    shell:
        command("resample")


rule check_convergence:
    """Monte Carlo errors, running percentiles and PSRF, apart from the stopping rule."""
    input:
        job_inputs("convergence"),
    output:
        "{root}/analyses/{analysis}/convergence.parquet",
        "{root}/cache/{analysis}/traces.parquet",
        "{root}/cache/{analysis}/verdicts.json",
    log:
        "{root}/logs/convergence/{analysis}.log",
    group:
        cluster_group("analysis")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("convergence"),
        runtime=minutes("convergence"),
    shell:
        command("convergence")


rule gather_tables:
    """The final tables, with q-values and the convergence verdicts."""
    input:
        job_inputs("gather"),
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
        "{root}/analyses/{analysis}/provenance.json",
    log:
        "{root}/logs/gather/{analysis}.log",
    group:
        cluster_group("analysis")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("gather"),
        runtime=minutes("gather"),
    shell:
        command("gather")
