# Skalski et al. (1998), Table 4, scenario V7a.2. Simulate with --fit-with robustness_analysis.yaml
format: 1
name: "V7a.2: survival that varies between fish"
sites:
  top: none
  LGR: {sampling: rerelease, detection: p1, removed: 0.2}
  LGO: {sampling: rerelease, detection: p2, removed: 0.2}
  MCN: {sampling: removal, detection: 0.6}
reaches:
  - {from: top, to: LGR, survival: S1}
  - {from: LGR, to: LGO, survival: S2}
  - {from: LGO, to: MCN, survival: S3}
releases:
  R1: {site: top, size: 1000}
covariates:
  condition: {mean: 0, sd: 0.1}
regressions:
  S1: {link: hazard, terms: [condition]}
  S2: {link: hazard, terms: [condition]}
  S3: {link: hazard, terms: [condition]}
parameters:
  p1: {value: 0.5}
  p2: {value: 0.55}
  S1.intercept: {value: 0.6}
  S1.condition: {value: -2}
  S2.intercept: {value: 0.9}
  S2.condition: {value: -2}
  S3.intercept: {value: 0.5}
  S3.condition: {value: -2}
derived:
  lambda: 0.6 * S3
