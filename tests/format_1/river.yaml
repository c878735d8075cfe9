format: 1
name: Every key of a river
marks: individual
sites:
  top: none
  weir: {sampling: rerelease, detection: p1, post_detection: tau, removed: 0.1, codes: [WR1, WR2]}
  side: rerelease
  dam: {sampling: rerelease, detection: p2}
  sea: {sampling: removal, detection: 1}
reaches:
  - {from: top, to: weir, survival: S1}
  - {from: weir, to: side, survival: 1, route: psi}
  - {from: weir, to: dam, survival: S2}
  - {from: side, to: dam, survival: S2}
  - {from: dam, to: sea}
releases:
  R1: {site: top, size: 900}
  R2: {site: weir, size: 400, survival: rho, with: {p2: p2b}}
multinomials:
  tank: {size: 80, cells: {alive: exp(-2 * k), dead: rest}}
  passes: {size: N, cells: {first: q, second: (1 - q) * q, third: (1 - q)^2 * q, missed: rest}}
parameters:
  S1: {value: 0.9}
  S2: {value: 0.8}
  S_dam_sea: {value: 0.6}
  p1: {value: 0.5}
  p2: {value: 0.5}
  p2b: {value: 0.4}
  p_side: {fixed: 0.8}
  psi: {value: 0.3}
  rho: {value: 0.9}
  tau: {fixed: 0.95}
  k: {value: 0.2, type: positive}
  q: {value: 0.5}
  N: {value: 300}
derived:
  S12: S1 * S2
  per_km: S12^(1/40)
