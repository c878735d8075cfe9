# Skalski et al. (1998), Tables 3 and 5, scenario V8.3. Simulate with --fit-with robustness_analysis.yaml
# At each dam the three reaches are the bypass, where fish are detected, the spillway and the turbines.
format: 1
name: "V8.3: mortality by route, after detection in the bypass"
sites:
  top: none
  LGR: {sampling: rerelease, detection: 1, removed: 0.2, post_detection: S_bypass}
  below_LGR: none
  LGO: {sampling: rerelease, detection: 1, removed: 0.2, post_detection: S_bypass}
  below_LGO: none
  MCN: {sampling: removal, detection: 1}
reaches:
  - {from: top, to: LGR, route: (1 - spill) * fge1, survival: pool}
  - {from: top, to: below_LGR, route: spill, survival: pool * S_spill}
  - {from: top, to: below_LGR, survival: pool * S_turbine}
  - {from: LGR, to: below_LGR, survival: 1}
  - {from: below_LGR, to: LGO, route: (1 - spill) * fge2, survival: pool}
  - {from: below_LGR, to: below_LGO, route: spill, survival: pool * S_spill}
  - {from: below_LGR, to: below_LGO, survival: pool * S_turbine}
  - {from: LGO, to: below_LGO, survival: 1}
  - {from: below_LGO, to: MCN, survival: pool * (1 - spill) * fge3 * S_bypass}
releases:
  R1: {site: top, size: 1000}
parameters:
  pool: {value: 0.95}
  spill: {value: 0.2}
  S_spill: {value: 0.97}
  S_bypass: {value: 0.98}
  S_turbine: {value: 0.85}
  fge1: {value: 0.45}
  fge2: {value: 0.5}
  fge3: {value: 0.55}
derived:
  S1: pool * (spill * S_spill + (1 - spill) * (fge1 + (1 - fge1) * S_turbine))
  S2: pool * (spill * S_spill + (1 - spill) * (fge2 + (1 - fge2) * S_turbine))
