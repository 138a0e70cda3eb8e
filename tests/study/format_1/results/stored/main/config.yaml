# The full settings of this fit. Paths are relative to the study folder.
seed: 1
sampler: {chains: 2, draws: 50, tune: 400, solver: auto}
analyses:
  stored:
    model: seirs
    parameters:
      natural_foi:
        between: [0.01, 2]
      latent_rate: 52
      recovery_rate: 39
      waning_rate:
        between: [0.0002, 0.01]
    population: {life_expectancy: 75.0}
    assay: {sensitivity: 1, specificity: 1}
    likelihood: binomial
    scenarios:
      routine:
        ages: [1, 2]
        coverage: 0.9
    survey: {file: data/simulated.csv}
    projection: false
