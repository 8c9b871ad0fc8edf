name: spikeboot
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - defusedxml>=0.7
  - fonttools>=4.22
  - h5py>=3.12
  - jinja2>=3.1
  - markupsafe>=2.1
  - matplotlib>=3.10
  - numba>=0.61
  - numpy>=2.1
  - openpyxl>=3.1
  - pandas>=2.2
  - pyarrow>=18
  - pydantic>=2.11
  - pyyaml>=6.0
  - scipy>=1.15
  - snakemake>=9.27,<10
  - tqdm>=4.66
  - pip
  - pip:
      - neo>=0.14
      - nex5file>=0.1.3
      - pyedflib>=0.1.40
