#!/bin/sh
# Refresh sets of results/published, by default all of them: ./run workflow/publish.sh [SET...]
# Each is published as it ends. After a kill, the same command goes on from the saved calls.
set -eu
[ $# -gt 0 ] || set -- paper benchmark concepts extended quick speed
for set in "$@"; do
    case $set in
        paper) snakemake publish ;;
        speed) snakemake publish --cores 1 --configfile config/speed.yaml ;;
        benchmark | concepts | extended | quick) snakemake publish --configfile "config/$set.yaml" ;;
        *)
            echo "error: '$set' is no set. Choose from paper, benchmark, concepts, extended, quick and speed." >&2
            exit 1
            ;;
    esac
done
