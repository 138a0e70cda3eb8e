# The survey is simulated.
sampler: {chains: 2, draws: 50}
analyses:
  stored:
    survey: data/simulated.csv
    parameters: {waning_rate: {between: [0.0002, 0.01]}}
    projection: false
