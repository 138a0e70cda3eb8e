# A serofit study. Run it with `serofit run`, or `snakemake --cores all`, in this folder.
# Paths are relative to the study folder. Rates are per year; ages and durations are in years.
seed: 1
sampler: {chains: 4, draws: 1000}

# Any key of an analysis can go here, for all of them.
defaults:
  population: {life_expectancy: 75} # or {life_table: FILE}, or {pyramid: FILE}

analyses:
  example:
    # A simulated survey, whose truth is in the file beside it. Put your own table here:
    # `serofit check FILE` shows how it will be read.
    survey: data/simulated_unvaccinated.csv
    model: seirs # or svir, two_stage, sivs, sveir, or a file of your own in models/

    # A number fixes a parameter; `between` is a prior, by its central 95%.
    parameters:
      latent_rate: 52
      recovery_rate: 39
      natural_foi: {between: [0.01, 2]}
      waning_rate: {between: [0.0005, 0.2]}

    # The programmes to evaluate. Coverage means successfully immunised, unless you give `take`.
    scenarios:
      routine: {ages: [1, 2], coverage: 0.9}
      # two_doses: {ages: [[1, 2], [12, 13]], coverage: 0.9, take: 0.95}

    # More fits of the same survey. Serology cannot easily tell waning from other causes of a plateau in adults,
    # and the verdict on elimination turns on it.
    compare:
      lifelong: {parameters: {waning_rate: 0}}

    # If the surveyed population is vaccinated:
    # vaccination: {ages: [1, 2], years_running: 15}  # with no coverage given, it is estimated
    # baseline: data/before_vaccination.csv

    # For a real population:
    # maternal_immunity: {duration: 0.5}
    # assay: {sensitivity: {count: 96, of: 100}, specificity: 0.99}
    # mixing: {foi_bands: [0, 5, 10, 20]}  # or {contacts: FILE}, with R0 in place of natural_foi
    # likelihood: beta_binomial
    # projection: false
