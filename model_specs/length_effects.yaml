# Zabel et al. (2005), eq. 1. Counts: one row a fish, with columns history and length.
# Sizes and values are illustrative. Counts, simulated from them with seed 1: length_effects.csv
format: 1
name: Survival and detection by fork length
sites:
  LGR: {sampling: none}
  LGO: {sampling: rerelease, detection: p1}
  LMN: {sampling: rerelease, detection: p2}
  LOW: {sampling: removal, detection: 1}
reaches:
  - {from: LGR, to: LGO, survival: S1}
  - {from: LGO, to: LMN, survival: S2}
  - {from: LMN, to: LOW, survival: lambda}
releases:
  R1: {site: LGR, size: 5000}
regressions:
  S1: {link: logit, terms: [length]}
  S2: {link: logit, terms: [length]}
  p1: {link: logit, terms: [length]}
  p2: {link: logit, terms: [length]}
  lambda: {link: logit, terms: [length]}
covariates:
  length: {mean: 138, sd: 14}
parameters:
  S1.intercept: {value: -1.8}
  S1.length: {value: 0.025}
  S2.intercept: {value: 1.7}
  S2.length: {value: 0}
  p1.intercept: {value: 3.5}
  p1.length: {value: -0.025}
  p2.intercept: {value: 2.1}
  p2.length: {value: -0.015}
  lambda.intercept: {value: 0.4}
  lambda.length: {value: 0}
