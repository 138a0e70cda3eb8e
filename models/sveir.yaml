description: SVEIR, with waning vaccine protection, latency and relapse
citation: >-
  Li Y, Teng Z, Hu C, Ge Q (2017). Global stability of an epidemic model with age-dependent vaccination, latent and
  relapse.
assumptions:
  - Seronegative means susceptible.
  - Nobody is infected twice, although the recovered may relapse.
  - The vaccine protects fully, and its protection starts to wane after a delay.

parameters:
  waning_delay: {default: 5, meaning: years before vaccine protection starts to wane}
  waning_rate: {default: {between: [0.0005, 0.2]}, meaning: rate at which vaccine protection is then lost (ω1)}
  latent_rate: {default: 52, meaning: rate of becoming infectious (ω2)}
  recovery_rate: {default: 26, meaning: rate of recovery (k)}
  relapse_rate: {default: 0, meaning: rate at which the recovered become infectious again (ω3)}
  disease_death_rate: {default: 0, meaning: rate of death while infectious (δ)}
  saturation: {default: 0, meaning: saturation of incidence (α × the disease-free population size)}

births: susceptible
saturation: saturation
states:
  susceptible: {susceptibility: 1, seropositive: false}
  vaccinated: {}
  latent: {}
  infectious: {infectious: true}
  recovered: {}

# Latent age and relapse age: in a copy of this file, give either transition a `hazard` in place of its `rate`.
transitions:
  - {from: susceptible, to: latent, by: infection}
  - {from: susceptible, to: vaccinated, by: vaccination}
  - {from: vaccinated, to: susceptible, hazard: {shape: step, delay: waning_delay, rate: waning_rate}}
  - {from: latent, to: infectious, rate: latent_rate}
  - {from: infectious, to: recovered, rate: recovery_rate}
  - {from: infectious, to: dead, rate: disease_death_rate}
  - {from: recovered, to: infectious, rate: relapse_rate}
