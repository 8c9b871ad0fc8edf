# Long jobs go first, so that short ones, such as figures, fill the cores at the end.
rule resample_recording:
    """One analysis of one recording."""
    input:
        jobs.inputs("resample"),
    output:
        directory("{root}/cache/{analysis}/recordings/{recording}"),
    log:
        "{root}/logs/resample/{analysis}/{recording}.log",
    priority: 1
    group:
        jobs.group_if_short("recording")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("resample"),
        runtime=jobs.minutes("resample"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("resample")


rule resample_shard:
    """A share of one recording's units, or of its blocks of resamples."""
    input:
        jobs.inputs("resample"),
    output:
        directory("{root}/cache/{analysis}/shards/{shard}"),
    log:
        "{root}/logs/resample/{analysis}/{shard}.log",
    priority: 2
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("resample"),
        runtime=jobs.minutes("resample"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("resample")


rule pool_recordings:
    """The rows of an analysis that span its recordings."""
    input:
        jobs.inputs("resample"),
    output:
        directory("{root}/cache/{analysis}/pooled"),
    log:
        "{root}/logs/pool/{analysis}.log",
    priority: 1
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("resample"),
        runtime=jobs.minutes("resample"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("resample")


rule check_convergence:
    """One table of the Monte Carlo errors, running percentiles and PSRF of every result."""
    input:
        jobs.inputs("convergence"),
    output:
        "{root}/analyses/{analysis}/convergence.parquet",
        "{root}/cache/{analysis}/traces.parquet",
    log:
        "{root}/logs/convergence/{analysis}.log",
    priority: 1
    group:
        jobs.group("analysis")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("convergence"),
        runtime=jobs.minutes("convergence"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("convergence")


rule gather_tables:
    """The final tables, with q-values and the convergence verdicts."""
    input:
        jobs.inputs("gather"),
    output:
        "{root}/analyses/{analysis}/summary.parquet",
        report(
            "{root}/analyses/{analysis}/summary.tsv",
            caption="../report/summary.rst",
            category=reporting.category,
            subcategory="Tables",
            labels={"table": "summary"},
        ),
        "{root}/analyses/{analysis}/curves.parquet",
        "{root}/analyses/{analysis}/provenance.json",
    log:
        "{root}/logs/gather/{analysis}.log",
    priority: 1
    group:
        jobs.group("analysis")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("gather"),
        runtime=jobs.minutes("gather"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("gather")
