rule draw_figures:
    """An analysis's figures."""
    input:
        unpack(job_inputs("figures", "analysis")),
    output:
        directory("{root}/analyses/{analysis}/figures"),
    log:
        "{root}/logs/figures/{analysis}.log",
    conda:
        ENVIRONMENT
    shell:
        command("figures")


rule build_report:
    """One offline page."""
    input:
        unpack(job_inputs("report")),
    output:
        "{root}/report.html",
    log:
        "{root}/logs/report.log",
    conda:
        ENVIRONMENT
    shell:
        command("report")
