# Skalski and Griswold (2006), Table 4.1, scenario 14, model M7.
# Sizes and values are illustrative. Counts, simulated from them with seed 14: fry_scenario_14.csv
format: 1
name: "Fry study 14: paired release, batch marks, rerelease"
marks: batch
sites:
  top: none
  bottom: none
  site1: {sampling: rerelease, detection: p1}
  site2: {sampling: rerelease, detection: p2}
  site3: {sampling: rerelease, detection: p3}
reaches:
  - {from: top, to: bottom, survival: S1}
  - {from: bottom, to: site1, survival: S2}
  - {from: site1, to: site2, survival: S3}
  - {from: site2, to: site3, survival: S4}
releases:
  R1: {site: top, size: 2000}
  R2: {site: bottom, size: 1000}
parameters:
  S1: {value: 0.8}
  S2: {value: 0.85}
  S3: {value: 0.75}
  S4: {value: 0.9}
  p1: {value: 0.35}
  p2: {value: 0.4}
  p3: {value: 0.45}
