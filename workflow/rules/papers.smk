rule run_experiment:
    """One of a paper's simulation studies."""
    input:
        unpack(job_inputs("experiment", "experiment")),
    output:
        "{root}/{experiment}.tsv",
    log:
        "{root}/logs/experiment/{experiment}.log",
    conda:
        ENVIRONMENT
    shell:
        command("experiment")


rule draw_paper_figures:
    """A paper's numbered figures."""
    input:
        unpack(job_inputs("paper_figures")),
    output:
        reported_figures("{root}/figures"),
    log:
        "{root}/logs/paper_figures.log",
    conda:
        ENVIRONMENT
    params:
        captions=captions,
    shell:
        command("paper_figures")


for paper in PAPERS:

    rule:
        name:
            paper
        input:
            f"results/papers/{paper}/figures",


rule papers:
    input:
        unpack(papers_page_inputs),
    output:
        report("results/papers/index.html", caption="../report/page.rst", category="Report"),
    log:
        "results/logs/papers_page.log",
    conda:
        ENVIRONMENT
    shell:
        command("papers_page")
