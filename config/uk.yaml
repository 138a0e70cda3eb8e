# Rubella and mumps in the UK before MMR: snakemake --cores all --configfile config/uk.yaml
# Data: Morgan-Capner et al. 1988, doi:10.1136/bmj.297.6651.770, as distributed in the R package serosv (MIT licence).
seed: 1

defaults:
  compare:
    lifelong: {parameters: {waning_rate: 0}}

analyses:
  rubella:
    survey:
      file: downloads/rubella_uk_1986_1987.rda
      url: https://raw.githubusercontent.com/OUCRU-Modelling/serosv/d05c164031a03855f543bb47239ae541045b5570/data/rubella_uk_1986_1987.rda
      sha256: cbf13742f42d4e63e7377ccd186ac26183794bc7511c2e76cbd019af18dc890b

  mumps:
    survey:
      file: downloads/mumps_uk_1986_1987.rda
      url: https://raw.githubusercontent.com/OUCRU-Modelling/serosv/d05c164031a03855f543bb47239ae541045b5570/data/mumps_uk_1986_1987.rda
      sha256: f27ff074e10d42d750f129e4a0a122d9311fc753a7a7fffac3d1d55c957975e9
