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
        directory("{root}/figures"),
    log:
        "{root}/logs/paper_figures.log",
    conda:
        ENVIRONMENT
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
        expand("results/papers/{paper}/figures", paper=PAPERS),
