# Dauble et al. (1993), Appendix B: six parameters, of which four functions can be estimated.
# Sizes and values are illustrative. Counts, simulated from them with seed 1: transport_below_granite.csv
format: 1
name: Single release, fish transported from the two lower dams
sites:
  Snake: {sampling: none}
  LGR: {sampling: rerelease, detection: p1}
  LGO: {sampling: removal, detection: p2}
  MCN: {sampling: removal, detection: p3}
reaches:
  - {from: Snake, to: LGR, survival: S1}
  - {from: LGR, to: LGO, survival: S2}
  - {from: LGO, to: MCN, survival: S3}
releases:
  R1: {site: Snake, size: 1000}
derived:
  theta: S2 * p2
  gamma: S2 * (1 - p2) * S3 * p3
parameters:
  S1: {value: 0.9}
  p1: {value: 0.53}
  S2: {value: 0.8}
  p2: {value: 0.62}
  S3: {value: 0.6}
  p3: {value: 0.68}
