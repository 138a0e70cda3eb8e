description: SEIR, in which antibodies wane but protection stays
assumptions:
  - Infection and vaccine protect for life.
  - Antibodies fall below the assay's cutoff at a constant rate, so a seronegative person may be immune.

parameters:
  latent_rate: {default: 52, meaning: rate of becoming infectious}
  recovery_rate: {default: 39, meaning: rate of recovery}
  seroreversion_rate: {default: {between: [0.0005, 0.2]}, meaning: rate at which antibodies become undetectable}

births: susceptible
states:
  susceptible: {susceptibility: 1, seropositive: false}
  latent: {}
  infectious: {infectious: true}
  immune: {}
  immune_seronegative: {seropositive: false}

transitions:
  - {from: susceptible, to: latent, by: infection}
  - {from: susceptible, to: immune, by: vaccination}
  - {from: latent, to: infectious, rate: latent_rate}
  - {from: infectious, to: immune, rate: recovery_rate}
  - {from: immune, to: immune_seronegative, rate: seroreversion_rate}
