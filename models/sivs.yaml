description: SIVS, in which vaccine protection wanes with the time since the dose and incidence may saturate
citation: >-
  Yang J, Martcheva M, Wang L (2015). Global threshold dynamics of an SIVS model with waning vaccine-induced immunity
  and nonlinear incidence.
assumptions:
  - Seronegative means susceptible.
  - Infection gives lifelong immunity.
  - The vaccine protects fully, and its protection starts to wane after a delay.

parameters:
  waning_delay: {default: 5, meaning: years before vaccine protection starts to wane}
  waning_rate: {default: {between: [0.0005, 0.2]}, meaning: rate at which vaccine protection is then lost (ε)}
  recovery_rate: {default: 26, meaning: rate of recovery (γ)}
  disease_death_rate: {default: 0, meaning: rate of death while infectious (δ)}
  saturation: {default: 0, meaning: saturation of incidence (α × the disease-free population size)}

births: susceptible
saturation: saturation
states:
  susceptible: {susceptibility: 1, seropositive: false}
  vaccinated: {}
  infectious: {infectious: true}
  recovered: {}

transitions:
  - {from: susceptible, to: infectious, by: infection}
  - {from: susceptible, to: vaccinated, by: vaccination}
  - {from: vaccinated, to: susceptible, hazard: {shape: step, delay: waning_delay, rate: waning_rate}}
  - {from: infectious, to: recovered, rate: recovery_rate}
  - {from: infectious, to: dead, rate: disease_death_rate}
