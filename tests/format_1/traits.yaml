sites: {top: none, weir: {sampling: rerelease, detection: p}, sea: {sampling: removal, detection: 1}}
releases: {R1: {site: top, size: 60}}
regressions:
  p: {link: logit, terms: [length]}
covariates:
  length: {mean: 100, sd: 10}
parameters:
  S_top_weir: {value: 0.8}
  S_weir_sea: {value: 0.7}
  p.intercept: {value: 2}
  p.length: {value: -0.02}
