rule draw_figures:
    """An analysis's figures."""
    input:
        job_inputs("figures"),
    output:
        reported_figures("{root}/analyses/{analysis}/figures"),
    log:
        "{root}/logs/figures/{analysis}.log",
    group:
        cluster_group("analysis")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("figures"),
        runtime=minutes("figures"),
    params:
        captions=captions,
    shell:
        command("figures")


rule draw_recording:
    """A recording at a glance. It stands apart, since ingesting replaces the recording's folder."""
    input:
        job_inputs("recording_figures"),
    output:
        reported_figures("{root}/recording_figures/{recording}", category=recording_category),
    log:
        "{root}/logs/recording_figures/{recording}.log",
    group:
        cluster_group("recording")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("recording_figures"),
        runtime=minutes("recording_figures"),
    params:
        captions=captions,
    shell:
        command("recording_figures")


rule build_report:
    """One offline page."""
    input:
        job_inputs("report"),
    output:
        report("{root}/report.html", caption="../report/page.rst", category="Report"),
    log:
        "{root}/logs/report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    shell:
        command("report")
