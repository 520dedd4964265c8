"""What a journal belongs to, and how that differs from what is being run now."""

import json
from dataclasses import asdict
from typing import Any

from nashbo.evaluators.sources import digest
from nashbo.problem.plan import Plan
from nashbo.problem.player import action_codes, is_restricted

Identity = dict[str, Any]
# The other options steer the search, so changing one would splice two different runs together.
_FREE_OPTIONS = {"budget", "batch", "tolerance", "stop_probability", "stop_uncertainty"}


def identity(plan: Plan, simulator: Identity) -> Identity:
    """A flat mapping, from words that a user would recognise to plain values."""
    game = plan.game
    facts: Identity = {"players": game.names, "variables": game.space.names}
    for player in game.players:
        facts[f"goal of {player.name}"] = player.goal
        facts[f"variables of {player.name}"] = list(player.variables)
        facts[f"actions of {player.name}"] = (
            digest((action_codes(player, plan.rng("actions")) + 0.0).tobytes())
            if is_restricted(player)
            else player.actions and int(player.actions)
        )
        for name, variable in player.variables.items():
            fields = {
                k: float(v) if k in ("min", "max") else v for k, v in asdict(variable).items()
            }
            facts[f"variable {name}"] = {"type": type(variable).__name__.lower(), **fields}
    # Defaults are left out, so that a later version may add options.
    facts |= plan.options.model_dump(exclude=_FREE_OPTIONS, exclude_defaults=True)
    facts["method"] = plan.method
    simulator = {**simulator, "takes a seed": plan.takes_seed} if simulator else {}
    facts |= {f"simulator {key}": value for key, value in simulator.items()}
    plain: Identity = json.loads(json.dumps(facts, default=str))
    return plain


def simulator_of(facts: Identity) -> Identity:
    return {key: value for key, value in facts.items() if key.startswith("simulator ")}


def with_simulator(facts: Identity, stored: Identity) -> Identity:
    """Asking and telling names no simulator, so the folder keeps the one that it knows."""
    return facts if simulator_of(facts) else facts | simulator_of(stored)


def differences(old: Identity, new: Identity) -> list[str]:
    """A folder that has been run by hand alone may take on a simulator."""
    lines = []
    for key in {**old, **new}:
        if old.get(key) == new.get(key) or (key.startswith("simulator ") and not simulator_of(old)):
            continue
        if key.startswith("simulator solver") and "simulator solver" in old:
            continue  # the key of 0.1.0, whose calls an update of the workflow keeps
        if key.startswith(("simulator file", "simulator code", "simulator solver")):
            lines.append(f"{key.replace('simulator solver digest', 'the solver')} has changed")
        else:
            before, after = (
                json.dumps(facts[key]) if key in facts else "not set" for facts in (old, new)
            )
            lines.append(f"{key} was {before[:200]} and is now {after[:200]}")
    return lines
