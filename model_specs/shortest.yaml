# Everything left to its default: reaches follow the listed order, and parameters name themselves.
# Counts with three sampled sites, such as snake_1993_primary.csv, fit it.
sites:
  hatchery: none
  weir: rerelease
  dam: rerelease
  estuary: removal
releases:
  R1: {site: hatchery}
