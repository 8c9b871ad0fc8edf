usage:
  mandatory-flags:
    desc: >-
      Install the package beside Snakemake first, with `pip install .` in a clone. The workflow
      imports it, and its jobs run in that environment.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
