rule draw_figures:
    """An analysis's figures."""
    input:
        unpack(job_inputs("figures", "analysis")),
    output:
        reported_figures("{root}/analyses/{analysis}/figures"),
    log:
        "{root}/logs/figures/{analysis}.log",
    conda:
        ENVIRONMENT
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
    shell:
        command("report")
