"""The settings of a run: the keywords of `solve`, which are also the keys of a study file."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WithJsonSchema

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.base.number_text import comma_remedy
from nashbo.game.catalogue import CONCEPTS, METHODS

BRANCH = "branch:"  # starts the tag of a union's member, which is no key of the user's
_CLOCK = r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)"


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def seconds(value: Any) -> Any:
    """Return the seconds in SLURM's H:MM:SS or D-H:MM:SS, or any other value unchanged."""
    match = re.fullmatch(_CLOCK, value) if isinstance(value, str) else None
    if not match:
        return _not_boolean(value)
    days, hours, minutes, secs = (int(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + secs


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_boolean)]
Duration = Annotated[
    float,
    Field(gt=0, allow_inf_nan=False),
    BeforeValidator(seconds),
    WithJsonSchema(
        {"anyOf": [{"type": "number", "gt": 0}, {"type": "string", "pattern": f"^{_CLOCK}$"}]}
    ),
]
Tolerance = Amount | Annotated[str, Field(pattern=r"^ *(\d+\.?\d*|\.\d+)([eE]-?\d{1,2})? *% *$")]
if TYPE_CHECKING:
    Method = str
    Concept = str
else:
    Method = Literal[*METHODS]
    Concept = Literal[*CONCEPTS]


def _count(default: Any, description: str, least: int = 1, most: int = limits.CALLS) -> Any:
    return Field(default, ge=least, le=most, description=description)


class Strict(BaseModel):
    """A block of settings in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Options(Strict):
    budget: Whole = _count(..., "The most simulator calls, replicates and failures included.")
    method: Method | None = Field(None, description="The search. The default suits the game.")
    equilibrium: Concept = Field("nash", description=f"One of {', '.join(CONCEPTS)}.")
    surrogate: Literal["default", "paper"] = Field(
        "default", description="The model. paper is plain kriging on a plain Latin hypercube."
    )
    initial: Whole | None = _count(None, "Points in the initial design.", most=limits.POINTS)
    seed: Whole = _count(0, "Fixes every random choice.", least=0, most=2**64)
    replicates: Whole = _count(1, "Calls at each suggested point.")
    noise: Literal["estimate"] | bool | Amount | list[Amount] | None = Field(
        None, description="'estimate', or the standard deviation of one call (one, or per player)."
    )
    common_seeds: bool = Field(False, description="Calls that are compared share a seed.")
    tolerance: Literal["auto"] | Tolerance | list[Tolerance] | None = Field(
        None,
        description="Stop once the regret bounds are this low, in cost units or as a share of the "
        "cost such as 0.5% (one, or per player). auto stops at the default tolerance.",
    )
    scope: Literal["global", "local"] = Field(
        "global", description="local claims and stops on moves within a tenth of each range."
    )
    all_equilibria: bool = Field(
        False, description="Go on until every equilibrium that the model allows is settled."
    )
    start: dict[str, Any] | list[Any] | None = Field(
        None, description="A point, by variable, that is called first and searched around first."
    )
    batch: Whole = _count(1, "Points to choose and run at once.", most=limits.BATCH)
    workers: Whole | None = _count(
        None, "Calls to keep running, with a new point as each one ends.", most=limits.BATCH
    )

    disagreement: list[Number | None] | None = Field(
        None, description="Bargaining: each player's fallback cost; null leaves it to the game."
    )
    ideal: list[Number | None] | None = Field(
        None, description="Bargaining: each player's best cost; null leaves it to the game."
    )

    paths: Whole = _count(20, "SUR: simulated games, the paper's M.", 2, limits.DRAWS)
    outcomes: Whole = _count(20, "SUR: simulated observations, the paper's K.", 1, limits.DRAWS)
    simulation_points: Whole = _count(
        1296, "The most profiles in a simulated game.", 4, limits.SIMULATION_POINTS
    )
    candidate_points: Whole | None = _count(
        None, "The most profiles weighed for the next call.", 1, limits.SIMULATION_POINTS
    )
    probability: Literal["monte_carlo", "exact"] = Field(
        "monte_carlo", description="How the probability of equilibrium is computed."
    )
    stop_probability: Number | None = Field(
        None, gt=0, le=1, description="Stop once the estimate is an equilibrium this probably."
    )
    stop_uncertainty: Amount | None = Field(
        None, description="SUR: stop once the least expected uncertainty is this low."
    )

    @property
    def states_tolerance(self) -> bool:
        return self.tolerance not in (None, "auto")


Settings = TypeVar("Settings", bound=BaseModel)


def validated(model: type[Settings], data: Mapping[str, Any]) -> Settings:
    """Return the settings as a model, or raise with the key and remedy of up to ten faults."""
    plain = {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in data.items()
    }
    try:
        return model.model_validate(plain)
    except ValidationError as failure:
        faults: dict[str, str] = {}
        # A misspelt key also shows as a missing one, so it goes first.
        for error in sorted(failure.errors(), key=lambda e: e["type"] != "extra_forbidden"):
            path, owner = _locate(model, error["loc"])
            if path not in faults or error["type"] == "greater_than_equal":  # a union's best guess
                faults[path] = _explain(error, owner)
        raise NashboError("\n".join(f"{k}: {v}" for k, v in list(faults.items())[:10])) from None


def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    """Return the model's fields, under the keys that a user writes."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _nested_model(annotation: Any) -> type[BaseModel] | None:
    """Return the first Pydantic model within a type annotation, or None."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_nested_model, get_args(annotation))), None)


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, type[BaseModel]]:
    """Return a fault's dotted key, without Pydantic's labels for unions, and the key's model."""
    path = ""
    owner = model
    inner: type[BaseModel] | None = model
    for step in location:
        if inner is None:
            break
        if str(step).startswith(BRANCH):
            continue
        path += f"[{step}]" if isinstance(step, int) else f".{step}"
        owner = inner
        if step in keys_of(inner):
            inner = _nested_model(keys_of(inner)[str(step)].annotation)
    return path.lstrip(".") or "the top level", owner


def _explain(error: Mapping[str, Any], owner: type[BaseModel]) -> str:
    """Return the user's message for one Pydantic error in a key of the model `owner`."""
    key = error["loc"][-1] if error["loc"] else ""
    given = error["input"]
    if error["type"] == "extra_forbidden":
        return f"unknown key. {suggest(key, keys_of(owner))}"
    field = next((keys_of(owner)[k] for k in error["loc"][::-1] if k in keys_of(owner)), None)
    meaning = f" {field.description}" if field and field.description else ""
    if error["type"] == "missing":
        return f"is required.{meaning}"
    if error["type"] == "value_error":
        return f"{error['ctx']['error']}."
    if (
        error["type"] == "literal_error"
        and isinstance(given, str)
        and "tolerance" not in error["loc"]
    ):
        valid = error["ctx"]["expected"].split("'")[1::2]
        return f"{quote(given)} is not known. {suggest(given, valid)}{meaning}"
    if isinstance(given, str) and (number := re.fullmatch(r"(-?\d+(,\d+)+(\.\d*)?) *%?", given)):
        return f"has a comma in a number. {comma_remedy(number[1])}"
    if "tolerance" in error["loc"] and isinstance(given, str):
        return f"should be auto, a number or a percentage such as 0.5%, not {quote(given)}."
    if error["type"] == "model_type":
        return f"should be a block of keys and values, not {quote(given)}."
    return f"{error['msg'].removeprefix('Input ')}, not {quote(given)}.{meaning}"
