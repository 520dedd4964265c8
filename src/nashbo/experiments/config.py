"""The workflow's config, checked before any job starts."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import Field

from nashbo.base.errors import NashboError, faults_in, quote, suggest
from nashbo.experiments.experiment import Experiment, Timing, Truth
from nashbo.frontend.study.yaml_reader import read_yaml
from nashbo.game.game import Game
from nashbo.game.options import Strict, validated


class Config(Strict):
    name: str = Field(pattern=r"^[A-Za-z0-9][\w-]*$", description="Results go to results/NAME.")
    defaults: dict[str, Any] = Field({}, description="Keys for every experiment that lacks them.")
    experiments: list[Experiment] = []
    timings: list[Timing] = []


def _with_defaults(entry: Any, defaults: Any) -> Any:
    """Return an experiment's entry with a name and the defaults. Validation reports bad types."""
    entry = {"study": entry} if isinstance(entry, str) else entry
    if not isinstance(entry, dict) or not isinstance(defaults, dict):
        return entry
    return {"name": Path(str(entry.get("study"))).stem, **defaults, **entry}


def _checked(experiment: Experiment, roles: Collection[str]) -> Experiment:
    """Return the experiment with its methods and threads filled in, or raise a NashboError."""
    role = experiment.role
    if role is not None and role not in roles:
        raise NashboError(f"role: {quote(role)} is not known. {suggest(role, roles)}")
    study = experiment.load_any()
    if study.simulator is None:
        raise NashboError(f"study: {experiment.study} has no simulator for the workflow to call.")
    methods = experiment.methods or [study.plan.method]
    filled: dict[str, Any] = {"methods": list(dict.fromkeys(methods))}
    if "threads" not in experiment.model_fields_set and not experiment.cheap:
        filled["threads"] = 1 if study.executor else study.plan.at_once
    experiment = experiment.model_copy(update=filled)
    seeds = experiment.seed_list
    if not seeds or min(seeds) < 0 or len(set(seeds)) < len(seeds):
        raise NashboError("seeds: give a count from 1, or a list of distinct seeds from 0.")
    for method in experiment.methods:
        experiment.load(method, seeds[0])
    if experiment.truth:
        with faults_in("truth"):
            _check_truth(experiment.truth, experiment, study.game)
    return experiment


def _check_truth(truth: Truth, experiment: Experiment, game: Game) -> None:
    """Raise a NashboError unless the truth fits the game and gives a point or a cost function."""
    space, players = game.space, len(game.players)
    if truth.scale and len(truth.scale) != players:
        raise NashboError(f"scale: give one for each player: {players}, not {len(truth.scale)}.")
    if truth.x:
        with faults_in("x"):
            if unknown := truth.x.keys() - {*space.names, *space.groups}:
                name = unknown.pop()
                raise NashboError(f"{quote(name)} is no variable. {suggest(name, space.names)}")
            space.read(truth.x)
    elif not experiment.truth_files:
        raise NashboError("give x, or costs as file.py:function.")
    with faults_in("answers"):
        for answer in truth.answers or []:
            space.read(answer)


def read_config(path: str | Path) -> dict[str, Any]:
    """Read a config as a study file is read: Snakemake takes 1e-3 for text and 2:00:00 for 7200."""
    content = read_yaml(Path(path))
    if not isinstance(content, dict):
        raise NashboError(f"{path}: a config needs the key experiments.")
    return content


def load_config(raw: dict[str, Any], path: Path, roles: Collection[str] = ()) -> Config:
    """Return the checked config from its mapping. `roles` lists the valid values of `role`."""
    data = {"name": path.stem, **raw}
    if isinstance(data.get("experiments"), list):
        defaults = data.get("defaults", {})
        data["experiments"] = [_with_defaults(entry, defaults) for entry in data["experiments"]]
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
