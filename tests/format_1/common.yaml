format: 1
name: "Fry study 7: staggered entry, a common mark, destructive sampling"
marks: common
sites:
  top: none
  site1: {sampling: removal, detection: p1}
  site2: {sampling: removal, detection: p2}
  site3: {sampling: removal, detection: p3}
reaches:
  - {from: top, to: site1, survival: S1}
  - {from: site1, to: site2, survival: S2}
  - {from: site2, to: site3, survival: S3}
releases:
  R1: {site: top, size: 2000}
  R2: {site: site1, size: 1000}
parameters:
  S1: {value: 0.8}
  S2: {value: 0.85}
  S3: {value: 0.75}
  p1: {value: 0.35}
  p2: {value: 0.4}
  p3: {value: 0.45}
