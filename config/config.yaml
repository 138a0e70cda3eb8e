# The example study. Its surveys are simulated; data/README.md states the truth. config/README.md explains every key.
seed: 1

defaults:
  population: {life_expectancy: 75}
  parameters:
    # As if other studies had shown immunity to last a century or more.
    waning_rate: {between: [0.0002, 0.01]}
  scenarios:
    routine: {ages: [1, 2], coverage: 0.9}

analyses:
  unvaccinated:
    survey: data/simulated_unvaccinated.csv
    compare:
      lifelong: {parameters: {waning_rate: 0}}

  vaccinated:
    survey: data/simulated_vaccinated.csv
    baseline: data/simulated_unvaccinated.csv
    vaccination: {ages: [1, 2]} # with no coverage given, it is estimated
