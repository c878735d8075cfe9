# The single-release model that Skalski et al. (1998) fit to their simulations, for use with --fit-with.
format: 1
name: Single-release analysis of the robustness scenarios
sites:
  top: none
  LGR: {sampling: rerelease, detection: p1}
  LGO: {sampling: rerelease, detection: p2}
  MCN: {sampling: removal, detection: 1}
reaches:
  - {from: top, to: LGR, survival: S1}
  - {from: LGR, to: LGO, survival: S2}
  - {from: LGO, to: MCN, survival: lambda}
releases:
  R1: {site: top}
