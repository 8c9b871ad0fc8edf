rule run_experiment:
    """One of a paper's simulation studies."""
    input:
        jobs.inputs("experiment"),
    output:
        "{root}/{experiment}.tsv",
    log:
        "{root}/logs/experiment/{experiment}.log",
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("experiment"),
        runtime=jobs.minutes("experiment"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("experiment")


rule draw_paper_figures:
    """A paper's numbered figures."""
    input:
        jobs.inputs("paper_figures"),
    output:
        report(directory("{root}/figures"), **reporting.FIGURES),
    log:
        "{root}/logs/paper_figures.log",
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("paper_figures"),
        runtime=jobs.minutes("paper_figures"),
    params:
        captions=reporting.captions,
        start=jobs.starter,
    shell:
        jobs.command("paper_figures")


for paper in jobs.papers():

    rule:
        name:
            paper
        input:
            f"results/papers/{paper}/figures",


rule papers:
    input:
        jobs.inputs("papers_page"),
    output:
        report("results/papers/index.html", caption="../report/page.rst", category="Report"),
    log:
        "results/logs/papers_page.log",
    conda:
        jobs.environment
    threads: 1
    resources:
        mem_mb=jobs.memory("papers_page"),
        runtime=jobs.minutes("papers_page"),
    params:
        start=jobs.starter,
    shell:
        jobs.command("papers_page")
