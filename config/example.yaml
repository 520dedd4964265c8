# Replicated runs of your own studies: snakemake --configfile config/example.yaml
name: example

experiments:
  - study: config/studies/market.yaml
    seeds: 3
    truth: {x: {qa: 5, qb: 3}}  # optional

  - study: config/studies/heat.yaml
    seeds: 3
    resources: {mem_mb: 1000, runtime: 10}  # on a cluster; minutes
