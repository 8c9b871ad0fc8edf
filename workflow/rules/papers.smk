rule run_experiment:
    """One of a paper's simulation studies."""
    input:
        job_inputs("experiment"),
    output:
        "{root}/{experiment}.tsv",
    log:
        "{root}/logs/experiment/{experiment}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("experiment"),
        runtime=minutes("experiment"),
    shell:
        command("experiment")


rule draw_paper_figures:
    """A paper's numbered figures."""
    input:
        job_inputs("paper_figures"),
    output:
        reported_figures("{root}/figures"),
    log:
        "{root}/logs/paper_figures.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("paper_figures"),
        runtime=minutes("paper_figures"),
    params:
        captions=captions,
    shell:
        command("paper_figures")


for paper in project.papers if project else ():

    rule:
        name:
            paper
        input:
            f"results/papers/{paper}/figures",


rule papers:
    input:
        job_inputs("papers_page"),
    output:
        report("results/papers/index.html", caption="../report/page.rst", category="Report"),
    log:
        "results/logs/papers_page.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("papers_page"),
        runtime=minutes("papers_page"),
    shell:
        command("papers_page")
