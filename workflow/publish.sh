#!/bin/sh
# Refresh sets of results/published, by default all of them: ./run workflow/publish.sh [SET...]
# Each is published as it ends. After a kill, the same command goes on from the saved calls.
# Most take from a half to two processor-hours. `gpgame` needs R with GPGame, and `paper` before it.
set -eu
sets="paper extended quick benchmark concepts many_variables wakes local_minima hartmann textbook large speed"
# A repository from `nashbo init` has neither these benchmarks nor the manual.
[ ! -d benchmarks ] || sets="$sets questions leaders workers picture"
# Snakemake wakes once a timespan for each job that has ended, which would take a core of its own.
publish() { snakemake publish --max-jobs-per-timespan 3000/30s "$@"; }
[ $# -gt 0 ] || set -- $sets
for set in "$@"; do
    case " $sets gpgame " in
        *" $set "*) ;;
        *) echo "error: '$set' is no set. Choose from: $sets gpgame" >&2 && exit 1 ;;
    esac
    case $set in
        paper) publish ;;
        speed) publish --cores 1 --configfile config/speed.yaml ;;
        questions)
            for question in sweep intervals social equilibria; do
                python -m benchmarks.questions $question 10 --publish
            done
            ;;
        leaders) python -m benchmarks.sweep 3 --publish ;;
        workers) python -m benchmarks.workers simulated 5 --publish ;;
        picture) python -m benchmarks.picture ;;
        gpgame)
            python -m benchmarks.gpgame iteration
            python -m benchmarks.gpgame estimates
            python -m benchmarks.gpgame p1 0 1 2 3 4 5 6 7 8 9
            ;;
        *) publish --configfile "config/$set.yaml" ;;
    esac
    [ ! -d benchmarks ] || python -m benchmarks.manual
done
