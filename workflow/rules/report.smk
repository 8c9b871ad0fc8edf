rule draw_figures:
    """An analysis's figures."""
    input:
        jobs.inputs("figures"),
    output:
        report(directory("{root}/analyses/{analysis}/figures"), **reporting.FIGURES),
    log:
        "{root}/logs/figures/{analysis}.log",
    group:
        jobs.group("analysis")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("figures"),
        runtime=jobs.minutes("figures"),
    params:
        captions=reporting.captions,
        start=jobs.starter,
    shell:
        jobs.command("figures")


rule draw_recording:
    """A recording at a glance."""
    input:
        jobs.inputs("recording_figures"),
    output:
        report(directory("{root}/recording_figures/{recording}"), **reporting.FIGURES),
    log:
        "{root}/logs/recording_figures/{recording}.log",
    group:
        jobs.group("recording")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("recording_figures"),
        runtime=jobs.minutes("recording_figures"),
    params:
        captions=reporting.captions,
        start=jobs.starter,
    shell:
        jobs.command("recording_figures")


rule gather_units:
    """A row a unit, with each analysis's answer."""
    input:
        jobs.inputs("unit_table"),
    output:
        "{root}/units.parquet",
        "{root}/units.tsv",
    log:
        "{root}/logs/units.log",
    group:
        jobs.group("report")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("unit_table"),
        runtime=jobs.minutes("unit_table"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("unit_table")


rule build_report:
    """One offline page."""
    input:
        jobs.inputs("report"),
    output:
        report("{root}/report.html", caption="../report/page.rst", category="Report"),
    log:
        "{root}/logs/report.log",
    group:
        jobs.group("report")
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("report"),
        runtime=jobs.minutes("report"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("report")
