description: SVIR, in which vaccine protection is full, then partial, then lost
citation: >-
  Song X, Liu M, Song H, Ren J. Dynamical behavior of an SVIR epidemiological model with two stage characteristics of
  vaccine effectiveness and numerical simulation.
assumptions:
  - Seronegative means fully susceptible.
  - Infection gives lifelong immunity.
  - Vaccine protection is full, then partial, then lost.

parameters:
  decline_rate: {default: 0.2, meaning: rate at which full protection becomes partial (ε)}
  waning_rate: {default: {between: [0.0005, 0.2]}, meaning: rate at which partial protection is lost (k)}
  leak: {default: 0.1, meaning: susceptibility under partial protection (σ)}
  recovery_rate: {default: 26, meaning: rate of recovery (γ)}
  disease_death_rate: {default: 0, meaning: rate of death while infectious (α)}

births: susceptible
states:
  susceptible: {susceptibility: 1, seropositive: false}
  protected: {}
  partly_protected: {susceptibility: leak}
  infectious: {infectious: true}
  recovered: {}

transitions:
  - {from: susceptible, to: infectious, by: infection}
  - {from: susceptible, to: protected, by: vaccination}
  - {from: protected, to: partly_protected, rate: decline_rate}
  - {from: partly_protected, to: infectious, by: infection}
  - {from: partly_protected, to: susceptible, rate: waning_rate}
  - {from: infectious, to: recovered, rate: recovery_rate}
  - {from: infectious, to: dead, rate: disease_death_rate}
