#!/bin/sh
# Refresh sets of results/published, by default all of them: ./run workflow/publish.sh [SET...]
# Each is published as it ends. After a kill, the same command goes on from the saved calls.
set -eu
# Snakemake wakes once a timespan for each job that has ended, which would take a core of its own.
publish() { snakemake publish --max-jobs-per-timespan 3000/30s "$@"; }
[ $# -gt 0 ] || set -- paper benchmark concepts extended quick speed
for set in "$@"; do
    case $set in
        paper) publish ;;
        speed) publish --cores 1 --configfile config/speed.yaml ;;
        benchmark | concepts | extended | quick) publish --configfile "config/$set.yaml" ;;
        *)
            echo "error: '$set' is no set. Choose from paper, benchmark, concepts, extended, quick and speed." >&2
            exit 1
            ;;
    esac
done
