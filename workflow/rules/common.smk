import os
import sys
from pathlib import Path

# The scripts import `common` and `simulators`.
SEARCH_PATH = [str(workflow.basedir), os.path.join(workflow.basedir, "workflow", "scripts")]
sys.path[:0] = SEARCH_PATH
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [*SEARCH_PATH, os.getenv("PYTHONPATH")])))

from common.catalogue import ROLES, figures_for, tables_for
from common.settings import read_settings
from nashbo import NashboError
from nashbo.experiments import file_digests, load_config, source_digests

try:
    SETTINGS = read_settings(workflow.configfiles, config)
    CONFIG = load_config(SETTINGS, Path(workflow.configfiles[-1]), ROLES)
except NashboError as error:
    sys.exit(f"error: {error}")

OUT = f"results/{CONFIG.name}"
EXPERIMENTS = {experiment.name: experiment for experiment in CONFIG.experiments}
TIMINGS = {case.name: case for case in CONFIG.timings}
TABLES, FIGURES = tables_for(CONFIG), figures_for(CONFIG)
SOLVER, SCORING = source_digests()
ENVIRONMENT = os.path.join(workflow.basedir, "environment.yml")
# Not `ancient`: when the job behind such an input reruns, Snakemake skips the jobs after it.
COMPILED = [f"{OUT}/logs/compiled/{method}" for method in ("sur", "regret")]
# The modules that scripts import. Editing one would otherwise rerun nothing.
COMMON = sorted(map(str, Path("workflow/scripts/common").glob("*.py")))
RUN_FILES = ["result.json", "evaluations.csv", "trace.csv"]


wildcard_constraints:
    seed=r"\d+",
    method="[a-z_]+",
    experiment=r"[\w-]+",


def run_files(experiment, method, seeds, names=RUN_FILES):
    return [
        f"{OUT}/runs/{experiment.name}/{method}/seed{seed}/{name}"
        for seed in seeds
        for name in names
    ]


def all_run_files(wildcards):
    experiment = EXPERIMENTS[wildcards.experiment]
    return [f for m in experiment.methods for f in run_files(experiment, m, experiment.seed_list)]


def scores(experiments):
    return [f"{OUT}/scores/{experiment.name}.json" for experiment in experiments]


def table_files(name):
    return {kind: f"{OUT}/tables/{name}.{kind}" for kind in ("csv", "md", "tex")}


def figure_files(name):
    return {kind: f"{OUT}/figures/{name}.{kind}" for kind in ("png", "pdf")}


def products():
    tables = [file for name in TABLES for file in table_files(name).values()]
    figures = [file for name in FIGURES for file in figure_files(name).values()]
    return [*tables, *figures, *([f"{OUT}/tables/runs.csv"] if EXPERIMENTS else [])]
