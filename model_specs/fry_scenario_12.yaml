# Skalski and Griswold (2006), Table 4.1, scenario 12, model M6.
# Sizes and values are illustrative. Counts, simulated from them with seed 12: fry_scenario_12.csv
format: 1
name: "Fry study 12: paired release, individual marks, rerelease"
marks: individual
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
  R1: {site: top, size: 2000, with: {p1: p1_R1, S3: S3_R1, p2: p2_R1, S4: S4_R1, p3: p3_R1}}
  R2: {site: bottom, size: 1000}
parameters:
  S1: {value: 0.8}
  S2: {value: 0.85}
  S3: {value: 0.75}
  S4: {value: 0.9}
  p1: {value: 0.35}
  p2: {value: 0.4}
  p3: {value: 0.45}
  p1_R1: {value: 0.35}
  S3_R1: {value: 0.75}
  p2_R1: {value: 0.4}
  S4_R1: {value: 0.9}
  p3_R1: {value: 0.45}
