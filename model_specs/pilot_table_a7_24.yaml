# Dauble et al. (1993), Tables A1 and A7, simulation 24. Simulate with --fit-with bypass_pilot.yaml
# At each dam the three reaches are the bypass, where fish are detected, the spillway and the turbines.
format: 1
name: "Pilot study, simulation 24: mortality by route, after detection in the bypass"
sites:
  Snake: none
  LGR: {sampling: rerelease, detection: 1, post_detection: tau}
  below_LGR: none
  LGO: {sampling: removal, detection: 1}
  below_LGO: none
  MCN: {sampling: removal, detection: 1}
reaches:
  - {from: Snake, to: LGR, route: (1 - spill) * fge1, survival: pool1}
  - {from: Snake, to: below_LGR, route: spill, survival: pool1 * S_spill}
  - {from: Snake, to: below_LGR, survival: pool1 * S_turbine}
  - {from: LGR, to: below_LGR, survival: 1}
  - {from: below_LGR, to: LGO, route: (1 - spill) * fge2, survival: pool2}
  - {from: below_LGR, to: below_LGO, route: spill, survival: pool2 * S_spill}
  - {from: below_LGR, to: below_LGO, survival: pool2 * S_turbine}
  - {from: LGO, to: below_LGO, survival: 1}
  - {from: below_LGO, to: MCN, survival: pool3 * (1 - spill) * fge3}
releases:
  R1: {site: Snake, size: 1000}
  RT: {site: below_LGR, size: 1000, survival: tau}
  RC: {site: below_LGR, size: 1000}
parameters:
  pool1: {value: 0.9}
  pool2: {value: 0.8}
  pool3: {value: 0.6}
  spill: {value: 0.2}
  S_spill: {value: 0.98}
  tau: {value: 0.92}
  S_turbine: {value: 0.89}
  fge1: {value: 0.532}
  fge2: {value: 0.62}
  fge3: {value: 0.68}
derived:
  S1: pool1 * (spill * S_spill + (1 - spill) * (fge1 + (1 - fge1) * S_turbine))
