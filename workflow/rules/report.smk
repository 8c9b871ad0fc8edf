rule draw_figures:
    """An analysis's figures."""
    input:
        unpack(job_inputs("figures")),
    output:
        reported_figures("{root}/analyses/{analysis}/figures"),
    log:
        "{root}/logs/figures/{analysis}.log",
    group:
        "analysis"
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


rule build_report:
    """One offline page."""
    input:
        unpack(job_inputs("report")),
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
