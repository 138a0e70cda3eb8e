description: SVIR, in which a leaky vaccine wanes and loses efficacy with the time since the dose
citation: >-
  Peralta R, Vargas-De-León C, Miramontes P (2015). Global stability results in a SVIR epidemic model with immunity
  loss rate depending on the vaccine-age. Abstract and Applied Analysis 2015, 341854.
assumptions:
  - Seronegative means fully susceptible.
  - Infection gives lifelong immunity.
  - The vaccine is leaky, and its protection starts to wane after a delay.

parameters:
  waning_delay: {default: 5, meaning: years before vaccine protection starts to wane (θmin)}
  waning_rate: {default: {between: [0.0005, 0.2]}, meaning: rate at which vaccine protection is then lost (α0)}
  efficacy: {default: 0.95, meaning: efficacy of a new dose (σ(0))}
  efficacy_decay: {default: 0, meaning: rate at which efficacy falls with the time since the dose}
  recovery_rate: {default: 26, meaning: rate of recovery (γ)}
  disease_death_rate: {default: 0, meaning: rate of death while infectious (η)}

births: susceptible
states:
  susceptible: {susceptibility: 1, seropositive: false}
  vaccinated: {efficacy: efficacy, efficacy_decay: efficacy_decay}
  infectious: {infectious: true}
  recovered: {}

transitions:
  - {from: susceptible, to: infectious, by: infection}
  - {from: susceptible, to: vaccinated, by: vaccination}
  - {from: vaccinated, to: infectious, by: infection}
  - {from: vaccinated, to: susceptible, hazard: {shape: step, delay: waning_delay, rate: waning_rate}}
  - {from: infectious, to: recovered, rate: recovery_rate}
  - {from: infectious, to: dead, rate: disease_death_rate}
