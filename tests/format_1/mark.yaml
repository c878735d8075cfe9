sites: {t1: none, t2: rerelease, t3: rerelease}
releases: {R1: {site: t1}, R2: {site: t2}}
