"""A study file, read and checked."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError, faults_in
from nashbo.frontend.study.schema import StudySpec, VariableSpec
from nashbo.frontend.study.simulator import Simulator
from nashbo.frontend.study.yaml_reader import read_yaml
from nashbo.game.checks import checked
from nashbo.game.game import Game
from nashbo.game.options import Options, validated
from nashbo.game.plan import Plan
from nashbo.game.player import Player
from nashbo.game.variables import Choice, Integer, Real, Variable
from nashbo.run.storage.csv_reader import Row
from nashbo.run.storage.data import read_data
from nashbo.simulator.dask import on_dask
from nashbo.simulator.evaluator import Evaluator
from nashbo.simulator.fingerprint import Fingerprint
from nashbo.simulator.signature import scalars
from nashbo.simulator.slurm import OnSlurm, check_options


def _variables(specs: dict[str, VariableSpec]) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for name, spec in specs.items():
        with faults_in(f"variable {name}"):
            if spec.min is None or spec.max is None:
                variables[name] = Choice(spec.choices or [], size=spec.size)
            else:
                kind = Integer if spec.integer else Real
                variables[name] = kind(spec.min, spec.max, spec.log, step=spec.step, size=spec.size)
    return variables


def _game(spec: StudySpec) -> Game:
    if shared := spec.shared:
        if spec.sweep:
            raise NashboError("sweep does not combine with shared. Remove one of them.")
        variables = _variables(shared.variables)
        return Game.shared(
            variables,
            objectives=shared.model_dump()["objectives"],
            candidates=shared.candidates,
            constraints=spec.constraints,
        )
    return Game(
        [
            Player(
                name=p.name,
                variables=_variables(p.variables),
                actions=p.actions,
                goal=p.goal,
                cost=p.cost,
                constraints=p.constraints,
                count=p.count,
                leads=p.leads,
                target=p.target,
                weight=p.weight,
            )
            for p in spec.players or []
        ],
        spec.constraints,
        sweep=_variables(spec.sweep) if spec.sweep else None,
    )


class Study:
    """A checked study file, read without running the user's code. `overrides` replace its keys."""

    def __init__(self, path: Path, overrides: Mapping[str, Any] | None = None) -> None:
        self.path = path
        content = read_yaml(path)
        with faults_in(path):
            if not isinstance(content, dict):
                raise NashboError("a study needs the keys simulator, players and budget.")
            spec = validated(StudySpec, {**content, **(overrides or {})})
            self.game = _game(spec)
            self.options = Options(**spec.model_dump(include=set(Options.model_fields)))
            settings = scalars(spec.simulator.parameters) if spec.simulator else {}
            self.plan = checked(Plan(self.game, self.options, settings=settings))
            if spec.executor and spec.executor.slurm:
                check_options(spec.executor.slurm)
        sources = spec.data if isinstance(spec.data, list) else [spec.data]
        self._data: list[dict[str, Any]] = []
        for source in sources:
            block = {"file": source} if isinstance(source, str) else source.model_dump()
            self._data.append(block | {"file": path.parent / block["file"]})
        self.simulator = (
            Simulator(spec.simulator, path.parent, self.game) if spec.simulator else None
        )
        self.executor = spec.executor

    @property
    def files(self) -> list[Path]:
        """Every file that the study's results depend on, apart from the solver's."""
        with faults_in(f"{self.path}: simulator"):
            data = [source["file"] for source in self._data]
            return [self.path, *data, *(self.simulator.files if self.simulator else [])]

    def earlier_evaluations(self, plan: Plan) -> list[Row]:
        return read_data(self._data, plan)

    def load_simulator(self) -> tuple[Plan, Evaluator, Fingerprint]:
        """Return the plan for runs that call the simulator, its evaluator and its fingerprint."""
        with faults_in(f"{self.path}: simulator"):
            if self.simulator is None:
                raise NashboError("is missing. Add one, or use nashbo ask and nashbo tell.")
            evaluator = self.simulator.evaluator(
                apart=self.plan.at_once > 1 or self.executor is not None
            )
            settings = {**self.plan.settings, **evaluator.settings}
            plan = self.plan.with_simulator(evaluator.takes_seed, settings)
            return plan, evaluator, self.simulator.fingerprint(evaluator)

    @contextmanager
    def placed(self, evaluator: Evaluator) -> Iterator[Evaluator]:
        """Yield the evaluator, wrapped to run on the study's executor if the study has one."""
        if self.executor is None:
            yield evaluator
        elif self.executor.dask is None:
            yield OnSlurm(evaluator, self.executor.slurm or {})
        else:
            with on_dask(evaluator, self.executor.dask, self.path.parent) as placed:
                yield placed
