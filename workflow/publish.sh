#!/bin/sh
# Refresh all of results/published: ./run workflow/publish.sh
set -eu
for config in config benchmark concepts extended; do
    snakemake publish --configfile "config/$config.yaml"
done
snakemake publish --cores 1 --configfile config/speed.yaml
