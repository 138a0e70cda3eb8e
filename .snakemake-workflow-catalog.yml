usage:
  mandatory-flags:
    desc: >-
      The rules import the serofit package, so install it beside Snakemake first: `pip install .` in a clone.
      After that no flags are needed.
    flags: ""
  # The rules run in Snakemake's own environment, which requirements.lock pins.
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
