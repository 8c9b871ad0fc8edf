include: "workflow/Snakefile"


rule all_by_default:
    default_target: True
    input:
        rules.all.input,
