"""The keys of a study file."""

from typing import Any, Literal

from pydantic import Field, model_validator

from nashbo.problem.options import Number, Options, Strict, Whole

FORMAT = 2
Goal = Literal["minimize", "maximize"]


class VariableSpec(Strict):
    min: Number | None = Field(None, description="The lower bound.")
    max: Number | None = Field(
        None, description="The upper bound. Equal to min, it fixes the value."
    )
    log: bool = Field(False, description="Search on a logarithmic scale.")
    integer: bool = Field(False, description="Whole numbers only.")
    choices: list[Any] | None = Field(None, description="A list of values, instead of bounds.")

    @model_validator(mode="after")
    def _one_kind(self) -> "VariableSpec":
        if self.choices is not None and self.model_fields_set != {"choices"}:
            raise ValueError("give choices alone, without min, max, log or integer")
        if self.choices is None and None in (self.min, self.max):
            raise ValueError("give both min and max, or else choices")
        if self.log and self.integer:
            raise ValueError("an integer has no log scale; list its values under choices")
        return self


class PlayerSpec(Strict):
    name: str
    variables: dict[str, VariableSpec] = Field(description="By name, as in x: {min: 0, max: 1}.")
    actions: Whole | list[Any] | None = Field(
        None, description="A count, or a list with a row per action. Leave out for a continuum."
    )
    goal: Goal = "minimize"


class SharedSpec(Strict):
    variables: dict[str, VariableSpec]
    objectives: dict[str, Goal] = Field(description="Each name, with minimize or maximize.")
    candidates: Whole | list[Any] = Field(description="A count, or a list with a row per point.")


class SimulatorSpec(Strict):
    python: str | None = Field(None, description="file.py:function or package.module:function.")
    parameters: dict[str, Any] = Field({}, description="Keywords for the Python function.")
    command: list[str] | None = Field(
        None,
        min_length=1,
        description='A list of words, as in [./solver, "{x}"]. No shell runs it.',
    )
    templates: dict[str, str] = Field({}, description="Each input file to write, and its template.")
    output: str | None = Field(
        None, description="The file with the costs, if they are not printed."
    )
    timeout: Number | None = Field(None, gt=0, description="Seconds after which a call has failed.")
    depends: list[str] = Field([], description="Other files whose change would change the costs.")

    @model_validator(mode="after")
    def _one_kind(self) -> "SimulatorSpec":
        if (self.python is None) == (self.command is None):
            raise ValueError("give either python or command")
        if self.python and (self.templates or self.output):
            raise ValueError("templates and output go with command, not with python")
        if self.command and self.parameters:
            raise ValueError("parameters go with python; write a command's among its words")
        return self


class StudySpec(Options):
    """A nashbo study. Paths are relative to the file."""

    format: Whole = Field(
        FORMAT, ge=1, le=FORMAT, description="A later format needs a newer nashbo."
    )
    simulator: SimulatorSpec | None = Field(None, description="Leave out to ask and tell.")
    players: list[PlayerSpec] | None = None
    shared: SharedSpec | None = Field(
        None, description="Instead of players: objectives to balance."
    )
    data: str | list[str] = Field([], description="CSV files of earlier evaluations.")

    @model_validator(mode="after")
    def _one_kind(self) -> "StudySpec":
        if (self.players is None) == (self.shared is None):
            raise ValueError("give either players or shared")
        return self


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **StudySpec.model_json_schema(),
    }
