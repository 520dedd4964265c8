"""The workflow's config, checked before any job starts."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import Field

from nashbo.base.errors import NashboError, faults_in, quote, suggest
from nashbo.experiments.experiment import Experiment, Timing
from nashbo.frontend.study.yaml_reader import read_yaml
from nashbo.game.options import Strict, validated


class Config(Strict):
    name: str = Field(pattern=r"^[A-Za-z0-9][\w-]*$", description="Results go to results/NAME.")
    defaults: dict[str, Any] = Field({}, description="Keys for every experiment that lacks them.")
    experiments: list[Experiment] = []
    timings: list[Timing] = []


def _filled(entry: Any, defaults: Any) -> Any:
    entry = {"study": entry} if isinstance(entry, str) else entry
    if not isinstance(entry, dict) or not isinstance(defaults, dict):
        return entry
    return {"name": Path(str(entry.get("study"))).stem, **defaults, **entry}


def _checked(experiment: Experiment, roles: Collection[str]) -> Experiment:
    if (role := experiment.role) is not None and role not in roles:
        raise NashboError(f"role: {quote(role)} is not known. {suggest(role, roles)}")
    study = experiment.load_any()
    if study.simulator is None:
        raise NashboError(f"study: {experiment.study} has no simulator for the workflow to call.")
    filled: dict[str, Any] = {
        "methods": list(dict.fromkeys(experiment.methods or [study.plan.method]))
    }
    if "threads" not in experiment.model_fields_set and not experiment.cheap:
        filled |= {"threads": 1 if study.executor else study.plan.at_once}
    experiment = experiment.model_copy(update=filled)
    seeds = experiment.seed_list
    if not seeds or min(seeds) < 0 or len(set(seeds)) < len(seeds):
        raise NashboError("seeds: give a count from 1, or a list of distinct seeds from 0.")
    for method in experiment.methods:
        experiment.load(method, seeds[0])
    truth, space = experiment.truth, study.game.space
    with faults_in("truth"):
        if truth and truth.scale and len(truth.scale) != (players := len(study.game.players)):
            raise NashboError(
                f"scale: give one for each player: {players}, not {len(truth.scale)}."
            )
        if truth and truth.x:
            with faults_in("x"):
                for name in truth.x.keys() - {*space.names, *space.groups}:
                    raise NashboError(f"{quote(name)} is no variable. {suggest(name, space.names)}")
                space.read(truth.x)
        elif truth and not experiment.truth_files:
            raise NashboError("give x, or costs as file.py:function.")
        with faults_in("answers"):
            for answer in (truth and truth.answers) or []:
                space.read(answer)
    return experiment


def read_config(path: str | Path) -> dict[str, Any]:
    """As a study file is read. Snakemake takes 1e-3 for text, and 2:00:00 for 7200."""
    if not isinstance(content := read_yaml(Path(path)), dict):
        raise NashboError(f"{path}: a config needs the key experiments.")
    return content


def load_config(raw: dict[str, Any], path: Path, roles: Collection[str] = ()) -> Config:
    data = {"name": path.stem, **raw}
    if isinstance(data.get("experiments"), list):
        data["experiments"] = [_filled(e, data.get("defaults", {})) for e in data["experiments"]]
    with faults_in(path.name):
        config = validated(Config, data)
        if config.name == "published":
            raise NashboError("name: results/published is for tracked copies. Choose another.")
        if not config.experiments and not config.timings:
            raise NashboError("experiments: list at least one study.")
        for name, count in Counter(e.identifier for e in config.experiments).items():
            if count > 1:
                raise NashboError(f"experiments: two are named {name}. Give each its own name.")
        experiments = []
        for number, experiment in enumerate(config.experiments):
            with faults_in(f"experiments[{number}] ({experiment.name})"):
                experiments.append(_checked(experiment, roles))
                experiment.files  # noqa: B018  (a missing file is reported here, with its key)
    return config.model_copy(update={"experiments": experiments})
