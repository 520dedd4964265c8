"""What a journal belongs to, and how that differs from what is being run now."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from nashbo.evaluators.sources import digest
from nashbo.planning.plan import Plan
from nashbo.problem.player import action_codes, is_restricted
from nashbo.problem.variables import Variable

Identity = dict[str, Any]
# The other options steer the search, so changing one would splice two different runs together.
_FREE_OPTIONS = {"budget", "batch", "workers"}
_FREE_OPTIONS |= {"tolerance", "scope", "all_equilibria", "stop_probability", "stop_uncertainty"}
_NAMES = {"solver digest": "the solver", "source": "simulator code"}
VERSION_ADVICE = (
    "If nashbo sees changes that do not matter, give the simulator a `version` and pass --keep "
    "once. From then on, only a new version counts as a change."
)


def _prefixed(simulator: Identity) -> Identity:
    return {f"simulator {key}": value for key, value in simulator.items()}


def _variable_facts(kind: str, variables: Mapping[str, Variable]) -> Identity:
    facts = Identity()
    for name, variable in variables.items():
        fields = {
            k: float(v) if k in ("min", "max", "step") else v
            for k, v in asdict(variable).items()
            if v is not None
        }
        facts[f"{kind} {name}"] = {"type": type(variable).__name__.lower(), **fields}
    return facts


def identity(plan: Plan, simulator: Identity) -> Identity:
    """A flat mapping, from words that a user would recognise to plain values."""
    game, plan = plan.game, plan.as_nash
    facts: Identity = {"players": game.names, "variables": game.space.names}
    if game.constraints:
        facts["constraints"] = ["".join(text.split()) for text in game.constraints]
    for player in game.roles:
        if player.count:
            facts[f"count of {player.name}"] = player.count
        if player.leads:
            facts["leader"] = player.name
        if player.constraints:
            facts[f"constraints of {player.name}"] = [
                "".join(t.split()) for t in player.constraints
            ]
        facts[f"goal of {player.name}"] = player.goal
        if player.target is not None:
            facts[f"target of {player.name}"] = player.target
        if player.cost != player.name:
            facts[f"cost of {player.name}"] = player.cost
        facts[f"variables of {player.name}"] = list(player.variables)
        facts[f"actions of {player.name}"] = (
            digest((action_codes(player, plan.rng("actions")) + 0.0).tobytes())
            if is_restricted(player)
            else player.actions and int(player.actions)
        )
        facts |= _variable_facts("variable", player.variables)
    if game.sweep:
        facts |= _variable_facts("parameter", game.sweep.space.declared)
    # Defaults are left out, so that a later version may add options.
    facts |= plan.options.model_dump(exclude=_FREE_OPTIONS, exclude_defaults=True)
    facts["method"] = plan.method
    if simulator:
        facts |= _prefixed({**simulator, "takes a seed": plan.takes_seed})
    plain: Identity = json.loads(json.dumps(facts, default=str))
    return plain


def cost_names(facts: Identity) -> dict[str, str]:
    """The output that is each role's cost, where that is not the one with its own name."""
    prefix = "cost of "
    return {k.removeprefix(prefix): v for k, v in facts.items() if k.startswith(prefix)}


def simulator_of(facts: Identity) -> Identity:
    prefix = "simulator "
    return {k.removeprefix(prefix): v for k, v in facts.items() if k.startswith(prefix)}


def with_simulator(facts: Identity, simulator: Identity) -> Identity:
    return {k: v for k, v in facts.items() if not k.startswith("simulator ")} | _prefixed(simulator)


def is_inspected(key: str) -> bool:
    """Whether the fact comes from reading the simulator's files or objects."""
    return key.startswith(tuple(f"simulator {k}" for k in ("file", "source", "state", "global")))


class Change(NamedTuple):
    """One difference between two studies, and whether inspecting the simulator found it."""

    text: str
    is_inspected: bool


def differences(
    old: Identity, new: Identity, written: set[str], doubtful: Callable[[str], bool]
) -> tuple[list[Change], list[str]]:
    """What makes it another study, and those of the simulator's facts that only might.

    `written` are the simulator's facts that its own calls change.
    """
    changes, doubts = [], []
    if "simulator version" in old and "simulator version" not in new:
        new = {key: value for key, value in new.items() if key in old or not is_inspected(key)}
    for key in {**old, **new}:
        own = key.removeprefix("simulator ") if key.startswith("simulator ") else None
        # A folder that has been run by hand alone may take on a simulator.
        if old.get(key) == new.get(key) or own in written or (own and not simulator_of(old)):
            continue
        is_one_sided = own and (key not in old or key not in new)
        if is_one_sided and any(str(own).startswith((f"{w}.", f"{w} ")) for w in written):
            continue  # a part of something that calls add to
        if own and own.startswith("solver") and "simulator solver" in old:
            continue  # the key of 0.1.0, whose calls an update of the workflow keeps
        if own and doubtful(own):
            doubts.append(own.removeprefix("global "))
        elif is_inspected(key) or key.startswith("simulator solver"):
            changes.append(Change(f"{_NAMES.get(str(own), key)} has changed", is_inspected(key)))
        else:
            before, after = (
                json.dumps(facts[key]) if key in facts else "not set" for facts in (old, new)
            )
            changes.append(Change(f"{key} was {before[:200]} and is now {after[:200]}", False))
    return changes, doubts
