"""An experiment: a study, run with several methods and seeds, and what to judge it by."""

import math
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from nashbo.frontend.study.study import Study
from nashbo.game.options import Amount, Method, Number, Strict, Whole, seconds
from nashbo.run.storage.opening import OnChange
from nashbo.simulator.named_function import NamedFunction
from nashbo.simulator.sources import local_sources

_RESOURCES: dict[str, int | str] = {"mem_mb": 2000, "runtime": 60}
_MEMORY = {"mem", "mem_mib", "mem_mb_per_cpu"}  # Snakemake's alternatives to mem_mb


class Truth(Strict):
    costs: str | None = Field(None, description="A cheap, noiseless file.py:function.")
    parameters: dict[str, Any] | None = None
    vectorized: bool = False
    x: dict[str, Any] | None = Field(None, description="A known equilibrium, by variable.")
    answers: list[list[Any] | dict[str, Any]] | None = Field(
        None, description="Equilibria, in order or by name."
    )
    multipliers: list[Number] | None = Field(None, description="Of the constraints, in order.")
    values: list[Number] | None = Field(None, description="A bargain's known costs.")
    regret: Amount | None = Field(None, description="The regret that counts as a success.")
    relative_regret: Amount = 1e-5
    distance: Amount = 0.01
    scale: list[Annotated[Number, Field(gt=0)]] | None = Field(
        None, description="What each player's regret is relative to."
    )
    starts: Whole = Field(1, ge=1, description="Distant starts of the search for a best reply.")
    every: Whole = Field(1, ge=1, description="The fewest calls between two estimates judged.")


class Case(Strict):
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", description="It names a folder.")
    study: str = Field(description="The path of a study file.")
    set: dict[str, Any] = Field({}, description="Keys that replace the study's.")

    def load_any(self) -> Study:
        """Return the study of an arbitrary run, to read what all the runs have in common."""
        return Study(Path(self.study), self.set)

    @property
    def files(self) -> list[str]:
        """The path of the study file, followed by the paths of the files that the study uses."""
        return [self.study, *(str(_relative(file)) for file in self.load_any().files[1:])]


class Experiment(Case):
    methods: list[Method] = []
    seeds: Whole | list[Whole] = Field(5, description="A count, or a list.")
    set_for: dict[Method, dict[str, Any]] = {}
    truth: Truth | None = None
    role: str | None = None
    held_out: bool = False
    cheap: bool = False
    pack: bool = False
    threads: Whole = Field(1, ge=1)
    resources: dict[str, Whole | str] = _RESOURCES
    on_change: OnChange = "restart"

    @field_validator("resources")
    @classmethod
    def _with_defaults(cls, given: dict[str, int | str]) -> dict[str, int | str]:
        """Add the default resources, and turn a runtime of H:MM:SS into whole minutes."""
        defaults = dict(_RESOURCES)
        if _MEMORY & set(given):
            del defaults["mem_mb"]
        resources = defaults | given
        duration = seconds(resources["runtime"])
        if duration != resources["runtime"]:
            resources["runtime"] = math.ceil(duration / 60)
        return resources

    @property
    def identifier(self) -> str:
        return self.name.replace("-", "_")

    @property
    def seed_list(self) -> list[int]:
        return list(range(self.seeds)) if isinstance(self.seeds, int) else self.seeds

    def overrides_by_method(self) -> dict[str, dict[str, Any]]:
        return {m: {**self.set, **self.set_for.get(m, {}), "method": m} for m in self.methods}

    def load(self, method: str, seed: int) -> Study:
        return Study(Path(self.study), {**self.overrides_by_method()[method], "seed": seed})

    def load_any(self) -> Study:
        return self.load(self.methods[0], 0) if self.methods else super().load_any()

    def true_costs(self) -> NamedFunction | None:
        """Return the noiseless cost function, if any: the truth's, or else the study's function."""
        truth = self.truth
        if truth is None or (truth.x and not truth.costs):
            return None
        if truth.costs:
            return NamedFunction(truth.costs, Path.cwd(), truth.parameters or {})
        simulator = self.load_any().simulator
        return simulator.function if simulator and simulator.spec.python else None

    @property
    def truth_files(self) -> list[str]:
        """The paths of the source files that the true cost function depends on."""
        function = self.true_costs()
        if function is None or function.file is None:
            return []
        return [str(_relative(file)) for file in local_sources(function.file, function.roots)]


class Timing(Case):
    iterations: Whole = Field(10, ge=1)
    threads: Whole = Field(1, ge=1)
    actions: Whole | None = Field(None, description="Replaces each player's count of actions.")
    gpgame: bool = Field(False, description="Time an installed GPGame too. For the paper's games.")


def _relative(file: Path) -> Path:
    file = file.resolve()
    return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
