"""The study that a journal belongs to, as plain facts."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from nashbo.game.plan import Plan
from nashbo.game.player import action_codes, is_restricted
from nashbo.game.variables import Integer, Variable
from nashbo.simulator.sources import digest

Identity = dict[str, Any]
# The other options steer the search, so changing one would splice two different runs together.
_FREE_OPTIONS = {"budget", "batch", "workers"}
_FREE_OPTIONS |= {"tolerance", "scope", "all_equilibria", "stop_probability", "stop_uncertainty"}


def _prefixed(simulator: Identity) -> Identity:
    return {f"simulator {key}": value for key, value in simulator.items()}


def _without_spaces(constraints: Iterable[str]) -> list[str]:
    return ["".join(text.split()) for text in constraints]


def _variable_facts(kind: str, variables: Mapping[str, Variable]) -> Identity:
    facts = Identity()
    for name, variable in variables.items():
        fields = {
            k: float(v) if k in ("min", "max", "step") else v
            for k, v in asdict(variable).items()
            if v is not None
        }
        if isinstance(variable, Integer) and not variable.log:
            del fields["log"]  # a default, as the options' are
        facts[f"{kind} {name}"] = {"type": type(variable).__name__.lower(), **fields}
    return facts


def identity(plan: Plan, simulator: Identity) -> Identity:
    """Return the study as a flat mapping, from words that a user would recognise to JSON values."""
    game = plan.game
    plan = plan.as_nash
    facts: Identity = {"players": game.names, "variables": game.space.names}
    if game.constraints:
        facts["constraints"] = _without_spaces(game.constraints)
    for player in game.roles:
        if player.count:
            facts[f"count of {player.name}"] = player.count
        if player.leads:
            facts["leader"] = player.name
        if player.constraints:
            facts[f"constraints of {player.name}"] = _without_spaces(player.constraints)
        facts[f"goal of {player.name}"] = player.goal
        if player.target is not None:
            facts[f"target of {player.name}"] = player.target
        if player.cost != player.name:
            facts[f"cost of {player.name}"] = player.cost
        facts[f"variables of {player.name}"] = list(player.variables)
        if is_restricted(player):
            codes = action_codes(player, plan.rng("actions")) + 0.0  # no -0.0
            facts[f"actions of {player.name}"] = digest(codes.tobytes())
        else:
            facts[f"actions of {player.name}"] = player.actions and int(player.actions)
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
    """Return the output that is each role's cost, where it does not have the role's name."""
    prefix = "cost of "
    return {k.removeprefix(prefix): v for k, v in facts.items() if k.startswith(prefix)}


def simulator_of(facts: Identity) -> Identity:
    """Return an identity's facts about the simulator, without the prefix of their keys."""
    prefix = "simulator "
    return {k.removeprefix(prefix): v for k, v in facts.items() if k.startswith(prefix)}


def with_simulator(facts: Identity, simulator: Identity) -> Identity:
    """Return the identity with its facts about the simulator replaced."""
    return {k: v for k, v in facts.items() if not k.startswith("simulator ")} | _prefixed(simulator)
