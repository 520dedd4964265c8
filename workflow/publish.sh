#!/bin/sh
# Refresh sets of results/published, by default all of them: ./run workflow/publish.sh [SET...]
# Each is published as it ends. After a kill, the same command goes on from the saved calls.
set -eu
# Snakemake wakes once a timespan for each job that has ended, which would take a core of its own.
publish() { snakemake publish --max-jobs-per-timespan 3000/30s "$@"; }
sets="paper benchmark many_variables local_minima large concepts extended quick speed"
[ $# -gt 0 ] || set -- $sets
for set in "$@"; do
    case $set in
        paper) publish ;;
        speed) publish --cores 1 --configfile config/speed.yaml ;;
        benchmark | many_variables | local_minima | large | concepts | extended | quick)
            publish --configfile "config/$set.yaml"
            ;;
        *)
            echo "error: '$set' is no set. Choose from: $sets" >&2
            exit 1
            ;;
    esac
done
