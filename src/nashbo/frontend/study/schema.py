"""The keys of a study file."""

from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    StrictBool,
    StrictInt,
    Tag,
    WithJsonSchema,
    model_validator,
)

from nashbo.base import limits
from nashbo.frontend.study.json_schema import EMPTY, NULL, AsValidated, given
from nashbo.game.options import BRANCH, Amount, Duration, Number, Options, Strict, Whole

FORMAT = 4
Goal = Literal["minimize", "maximize"]
Actions = (
    Annotated[Whole, Field(ge=1, le=limits.ACTIONS)] | Annotated[list[Any], Field(min_length=1)]
)
# The reader keeps a name, or a word of a command, as it was typed.
_SCALARS = ["string", "number", "boolean", "null"]
Name = Annotated[str, WithJsonSchema({"type": _SCALARS})]
Word = Annotated[str, WithJsonSchema({"type": [*_SCALARS, "object"], "additionalProperties": NULL})]
SbatchOption = Annotated[str, Field(pattern=r"^[a-z][a-z_-]*$")]
SbatchValue = StrictBool | StrictInt | Annotated[str, Field(pattern=r"^[^\n]*$")]


class VariableSpec(Strict):
    min: Number | None = Field(None, description="The lower bound.")
    max: Number | None = Field(
        None, description="The upper bound. Equal to min, it fixes the value."
    )
    log: bool = Field(False, description="Search on a logarithmic scale.")
    integer: bool = Field(False, description="Whole numbers only.")
    step: Number | None = Field(None, gt=0, description="Only min plus multiples of this.")
    choices: list[Any] | None = Field(
        None, min_length=1, description="A list of values, instead of bounds."
    )
    size: Whole | None = Field(
        None, ge=1, le=limits.DIMENSIONS, description="That many such variables, numbered from 1."
    )

    model_config = ConfigDict(
        json_schema_extra={
            "oneOf": [
                {**given("choices"), "propertyNames": {"enum": ["choices", "size"]}},
                given("min", "max", choices=NULL),
            ],
        }
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "VariableSpec":
        if self.choices is not None and self.model_fields_set - {"choices", "size"}:
            raise ValueError("give choices alone, without min, max, step, log or integer")
        if self.choices is None and None in (self.min, self.max):
            raise ValueError("give both min and max, or else choices")
        return self


class PlayerSpec(Strict):
    name: Name
    variables: dict[str, VariableSpec] = Field(description="By name, as in x: {min: 0, max: 1}.")
    actions: Actions | None = Field(
        None, description="A count, or a list with a row per action. Leave out for a continuum."
    )
    goal: Goal = "minimize"
    constraints: list[str] = Field([], description="Limits on its own moves, as in w1 + w2 == 1.")
    cost: str | None = Field(None, description="The output that is its cost. By default, its name.")
    count: Whole | None = Field(
        None,
        ge=1,
        le=limits.PLAYERS_IN_ROLES,
        description="That many identical players, numbered from 1.",
    )
    leads: bool = Field(
        False, description="It commits first, and the others then play their equilibrium."
    )
    target: Number | None = Field(
        None, description="Bargaining: its cost is its output's squared distance from this."
    )
    weight: Amount = Field(1, description="The factor on its cost in the total that is welfare.")


class TargetSpec(Strict):
    target: Number = Field(description="The cost is the output's squared distance from this.")


Objective = Annotated[
    Annotated[Goal, Tag(f"{BRANCH}goal")] | Annotated[TargetSpec, Tag(f"{BRANCH}target")],
    Discriminator(lambda v: BRANCH + ("target" if isinstance(v, dict | TargetSpec) else "goal")),
]


class SharedSpec(Strict):
    variables: dict[str, VariableSpec]
    objectives: dict[str, Objective] = Field(
        min_length=2, description="Each name, with minimize, maximize or {target: VALUE}."
    )
    candidates: Actions = Field(description="A count, or a list with a row per point.")


class SimulatorSpec(Strict):
    python: str | None = Field(None, description="file.py:function or package.module:function.")
    parameters: dict[str, Any] = Field(
        {}, description="Keywords for the function, or values for a command's {placeholders}."
    )
    command: list[Word] | None = Field(
        None,
        min_length=1,
        description='A list of words, as in [./solver, "{x}"]. No shell runs it.',
    )
    templates: dict[str, str] = Field({}, description="Each input file to write, and its template.")
    output: str | None = Field(
        None, description="The file with the costs, if they are not printed."
    )
    read: dict[str, str] = Field(
        {}, description="Each output, and a pattern whose group is its value."
    )
    copies: list[str] = Field(
        [], alias="copy", description="Folders and files for each call's folder."
    )
    timeout: Duration | None = Field(
        None, description="Seconds, or H:MM:SS, after which a call fails."
    )
    depends: list[str] = Field([], description="Other files whose change would change the costs.")
    version: Annotated[Name, Field(min_length=1)] | None = Field(
        None, description="Your own word for which simulator this is. Its files are then not read."
    )

    model_config = ConfigDict(
        json_schema_extra={
            "oneOf": [
                given(
                    "python", command=NULL, output={"enum": [None, ""]}, templates=EMPTY, read=EMPTY
                ),
                given("command", python=NULL),
            ]
        }
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "SimulatorSpec":
        if (self.python is None) == (self.command is None):
            raise ValueError("give either python or command")
        if self.python and (self.templates or self.output or self.read):
            raise ValueError("templates, output and read go with command, not with python")
        return self


class ExecutorSpec(Strict):
    dask: str | None = Field(None, description="A scheduler's address, or its scheduler file.")
    slurm: dict[SbatchOption, SbatchValue] | None = Field(
        None,
        description="Each call is a job, with these long options of sbatch, as in time: 2:00:00.",
    )

    model_config = ConfigDict(
        json_schema_extra={"oneOf": [given("dask", slurm=NULL), given("slurm", dask=NULL)]}
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "ExecutorSpec":
        if (self.dask is None) == (self.slurm is None):
            raise ValueError("give either dask or slurm; `slurm: {}` takes the cluster's defaults")
        return self


class DataSpec(Strict):
    file: str = Field(description="A CSV file of earlier evaluations.")
    columns: dict[str, str] = Field({}, description="Each name, and the heading that it has there.")
    values: dict[str, Any] = Field({}, description="What all its rows had, for columns it lacks.")


Data = Annotated[
    Annotated[str, Tag(f"{BRANCH}path")] | Annotated[DataSpec, Tag(f"{BRANCH}block")],
    Discriminator(lambda v: BRANCH + ("block" if isinstance(v, dict | DataSpec) else "path")),
]


class StudySpec(Options):
    """A nashbo study. Paths are relative to the file."""

    format: Whole = Field(
        FORMAT, ge=1, le=FORMAT, description="A later format needs a newer nashbo."
    )
    simulator: SimulatorSpec | None = Field(None, description="Leave out to ask and tell.")
    executor: ExecutorSpec | None = Field(None, description="Where calls run, if not here.")
    players: list[PlayerSpec] | None = Field(
        None,
        min_length=1,
        max_length=limits.PLAYERS,
        description="Two or more, or one with a count.",
    )
    shared: SharedSpec | None = Field(
        None, description="Instead of players: objectives to balance."
    )
    constraints: list[str] = Field([], description="Limits that all share, as in qa + qb <= 12.")
    sweep: dict[str, VariableSpec] | None = Field(
        None,
        min_length=1,
        max_length=limits.SWEPT_PARAMETERS,
        description="Parameters that no player owns, as in tax: {min: 0, max: 3, step: 0.5}.",
    )
    data: Annotated[
        Annotated[Data, Tag(f"{BRANCH}one")] | Annotated[list[Data], Tag(f"{BRANCH}list")],
        Discriminator(lambda v: BRANCH + ("list" if isinstance(v, list) else "one")),
    ] = Field([], description="CSV files of earlier evaluations.")

    model_config = ConfigDict(
        json_schema_extra={"oneOf": [given("players", shared=NULL), given("shared", players=NULL)]}
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "StudySpec":
        if (self.players is None) == (self.shared is None):
            raise ValueError("give either players or shared")
        return self


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **StudySpec.model_json_schema(schema_generator=AsValidated),
    }
