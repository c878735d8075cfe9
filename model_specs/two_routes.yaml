# A river that splits and rejoins. Two sites joined by survival 1 are a dual array.
# Sizes and values are illustrative. Counts, simulated from them with seed 1: two_routes.csv
format: 1
name: Two routes around an island
sites:
  top:    {sampling: none}
  fork:   {sampling: rerelease, detection: p0}
  north1: {sampling: rerelease, detection: pN1}
  north2: {sampling: rerelease, detection: pN2}
  south1: {sampling: rerelease, detection: pS1}
  south2: {sampling: rerelease, detection: pS2}
  join:   {sampling: rerelease, detection: pJ}
  mouth:  {sampling: rerelease, detection: 1}
reaches:
  - {from: top, to: fork, survival: S0}
  - {from: fork, to: north1, survival: 1, route: psi}
  - {from: fork, to: south1, survival: 1}     # takes the rest: 1 - psi
  - {from: north1, to: north2, survival: 1}
  - {from: south1, to: south2, survival: 1}
  - {from: north2, to: join, survival: SN}
  - {from: south2, to: join, survival: SS}
  - {from: join, to: mouth, survival: lambda}
releases:
  R1: {site: top, size: 1500}
derived:
  S_island: psi * SN + (1 - psi) * SS
parameters:
  S0: {value: 0.9}
  p0: {value: 0.8}
  psi: {value: 0.6}
  pN1: {value: 0.85}
  pN2: {value: 0.8}
  pS1: {value: 0.75}
  pS2: {value: 0.9}
  SN: {value: 0.85}
  SS: {value: 0.6}
  pJ: {value: 0.8}
  lambda: {value: 0.7}
