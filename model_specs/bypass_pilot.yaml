# Dauble et al. (1993), Appendix A, section 3. Sizes and values are for planning.
# Sizes and values are illustrative. Counts, simulated from them with seed 1: bypass_pilot.csv
format: 1
name: Pilot study with a paired bypass release
sites:
  Snake: {sampling: none}
  LGR: {sampling: rerelease, detection: p1, post_detection: tau}
  LGO: {sampling: removal, detection: p2}
  MCN: {sampling: removal, detection: 1}
reaches:
  - {from: Snake, to: LGR, survival: S1}
  - {from: LGR, to: LGO, survival: S2}
  - {from: LGO, to: MCN, survival: theta}
releases:
  R1: {site: Snake, size: 1500}
  RT: {site: LGR, size: 750, survival: tau, with: &secondary {S2: S2s, p2: p2s, theta: thetas}}
  RC: {site: LGR, size: 750, with: *secondary}
parameters:
  S1: {value: 0.6}
  p1: {value: 0.53}
  tau: {value: 0.9}
  S2: {value: 0.6}
  p2: {value: 0.68}
  theta: {value: 0.4}
  S2s: {value: 0.6}
  p2s: {value: 0.68}
  thetas: {value: 0.4}
