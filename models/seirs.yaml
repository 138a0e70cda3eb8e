description: SEIRS, in which vaccine and infection give the same immunity
citation: >-
  Yang HM (2002). The effects of re-infection in directly transmitted infections modelled with vaccination.
  IMA Journal of Mathematics Applied in Medicine and Biology 19, 113–135.
assumptions:
  - Seronegative means susceptible.
  - Vaccine immunity wanes at the same rate as natural immunity.

parameters:
  latent_rate: {default: 52, meaning: rate of becoming infectious (σ)}
  recovery_rate: {default: 39, meaning: rate of recovery (γ)}
  waning_rate: {default: {between: [0.0005, 0.2]}, meaning: rate at which immunity is lost (π)}

births: susceptible
states:
  susceptible: {susceptibility: 1, seropositive: false}
  latent: {}
  infectious: {infectious: true}
  immune: {}

transitions:
  - {from: susceptible, to: latent, by: infection}
  - {from: susceptible, to: immune, by: vaccination}
  - {from: latent, to: infectious, rate: latent_rate}
  - {from: infectious, to: immune, rate: recovery_rate}
  - {from: immune, to: susceptible, rate: waning_rate}
