"""The costs and the other outputs in what a simulator returned, or a person told.

A cost, or an output that a constraint needs, is read whole or fails the call. What has labels is
read by them or not at all.
"""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, listing, quote
from nashbo.base.labels import find_label, numbered
from nashbo.base.values import Unreadable, as_number, flattened, plain, unwrapped
from nashbo.game.calls import Extras
from nashbo.game.game import Game
from nashbo.game.variables import is_number
from nashbo.simulator.outcome import Outcome, unless_infinite
from nashbo.simulator.outputs import (
    OutputError,
    ShapeError,
    as_cells,
    as_json_file,
    entry,
    kept_outputs,
)

NOT_RETURNED = "was not returned"


class Wanted:
    """The players, the output that is each one's cost, and the outputs that constraints need."""

    def __init__(self, game: Game) -> None:
        self.players, self.costs, self.needed = game.names, game.cost_names, game.needed_outputs
        self._roles = {
            label.casefold(): (game.names[own], game.cost_names[own])
            for role, own in zip(game.roles, game.role_slices, strict=True)
            for label in (role.cost, f"cost_{role.name}")
            if role.count
        }

    def labels(self, player: int) -> list[str]:
        """Under which its cost may come, the first best."""
        name, cost = self.players[player], self.costs[player]
        return [cost, f"cost_{name}"]

    def by_player(self, outputs: dict[str, Any]) -> dict[str, Any]:
        """The outputs, with one for each player in place of one that holds a role's costs."""
        spread = {}
        for label, value in outputs.items():
            if label.casefold() not in self._roles:
                spread[label] = value
                continue
            players, costs = self._roles[label.casefold()]
            items = _role_costs(value, players, costs)
            if len(items) != len(players) or any(isinstance(item, dict) for item in items):
                raise ShapeError(
                    f"{quote(label)} should be a list of {len(players)} costs, one for each "
                    f"player, or have the labels {listing(players, 4)}, not {quote(value)}"
                )
            spread.update(zip((f"cost_{name}" for name in players), items, strict=True))
        return spread


def _folded(name: str) -> str:
    return re.sub(r"[ _-]", "", name).casefold()


def _role_costs(value: Any, players: list[str], costs: list[str]) -> list[Any]:
    """They may come by the players' names, in a list, or as text between spaces or commas."""
    if isinstance(value, str):
        return re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", value) else ",", value.strip())
    if not isinstance(value, dict):
        return flattened(value)
    named = {_folded(name): item for name, item in value.items()}
    labels = [find_label(named, [*map(_folded, pair)]) for pair in zip(players, costs, strict=True)]
    return [named[label] for label in labels if label is not None]


def _number(value: Any, subject: str) -> float:
    """Text that is no number may be one point's failure. Anything else is of the wrong shape."""
    try:
        return as_number(value)
    except NashboError as error:
        kind = OutputError if isinstance(unwrapped(value), str | complex) else ShapeError
        raise kind(f"{subject} is {error}") from None


def _split(named: dict[str, Any], wanted: Wanted) -> tuple[list[Any], dict[str, Any]]:
    """Each player's cost, and the other outputs. A cost with a name of its own is one of them."""
    named, labels = wanted.by_player(named), []
    for i, cost in enumerate(wanted.costs):
        if (label := find_label(named, wanted.labels(i))) is None:
            raise ShapeError(
                f"no output is named {quote(cost)}. The outputs are {quote(list(named))}. Rename "
                "one, or give each player its `cost`"
            )
        labels.append(label)
    only_costs = set(labels) - (set(wanted.costs) - set(wanted.players))
    others = {name: item for name, item in named.items() if name not in only_costs}
    others |= {name: unwrapped(others[name]) for name in others.keys() & labels}
    return [named[label] for label in labels], others


def with_outputs(costs: Array | None, named: dict[str, Any], needed: list[str]) -> Outcome:
    """An outcome that keeps these plain values. A warning names any that is no data."""
    outputs, unreadable = kept_outputs(named)
    unread, warnings = {}, []
    for name in needed:
        try:
            entry(outputs, name)
        except KeyError:
            unread[name] = f"is {unreadable.pop(name)}" if name in unreadable else NOT_RETURNED
    for name, what in unreadable.items():
        kind = re.sub(r" at 0x\w+|\(.*|(, )?\[.*", "", what) or "unreadable"
        warnings.append(
            f"the output {quote(name)} is not kept, since it is {kind}. To keep it, write it to a "
            "file in the call's folder."
        )
    if len(as_cells(outputs)) > limits.OUTPUTS:
        warnings.append(
            f"tables show the first {limits.OUTPUTS} outputs. The journal has them all."
        )
    return Outcome(costs, outputs, unread=unread, warnings=tuple(warnings))


def read_outputs(returned: Any, wanted: Wanted) -> Outcome:
    """By name if it is labelled, and else in the players' order. The costs may not be finite."""
    value, count = unwrapped(plain(returned)), len(wanted.players)
    items, others = _split(value, wanted) if isinstance(value, dict) else (flattened(value), {})
    if len(items) != count:
        raise ShapeError(f"expected {count} real numbers, one for each player, not {quote(value)}")
    pairs = zip(wanted.players, items, strict=True)
    costs = np.array([_number(item, f"the cost of {quote(name)}") for name, item in pairs])
    return with_outputs(costs, others, wanted.needed)


def _holds_a_result(value: Any) -> bool:
    """None, NaN and words are how simulators say that they failed at a point."""
    if isinstance(value, dict | list):
        return any(map(_holds_a_result, value.values() if isinstance(value, dict) else value))
    return is_number(value) or isinstance(value, Unreadable)


def as_outcome(returned: Any, wanted: Wanted) -> Outcome:
    """If its costs cannot be read, the call fails, and all that it returned is kept."""
    value = unwrapped(plain(returned))
    try:
        return unless_infinite(read_outputs(value, wanted))
    except OutputError as error:
        cause, is_misshapen = str(error), isinstance(error, ShapeError) and _holds_a_result(value)
    named = value if isinstance(value, dict) else {} if value is None else {"returned": value}
    try:
        outputs = kept_outputs(named)[0]
    except ShapeError:
        outputs = {"returned": as_json_file(value)}
    return Outcome(None, outputs, cause, is_misshapen)


def table_cells(outcome: Outcome, game: Game) -> Extras:
    """The first outputs as cells, with a number or None for each that a constraint needs.

    It raises the reason if the call fails for want of one. A call that was never asked for such an
    output may lack it, and then tells only of the costs.
    """
    cells = dict(list(as_cells(outcome.outputs).items())[: limits.OUTPUTS])
    for name in game.needed_outputs:
        subject = f"the output {quote(name)}, which a constraint needs,"
        if name in outcome.unread:
            raise ShapeError(f"{subject} {outcome.unread[name]}")
        try:
            value = unwrapped(plain(entry(outcome.outputs, name)))
        except KeyError:
            continue
        if isinstance(value, list):
            raise ShapeError(
                f"{subject} is a list of {len(value)}. Return the one number that is to be "
                f"limited, or name the entries, as in {name}_1"
            )
        number = _number(value, subject)
        if not math.isfinite(number):
            cells[name] = None
        else:
            cells[name] = number if isinstance(value, str) else value
    return cells


def with_present_costs(outcome: Outcome, game: Game, earlier: dict[str, str]) -> Outcome:
    """The costs that the game names now, from a call made when `earlier` named each role's."""
    if outcome.is_misshapen:
        return _read_again(outcome, game)
    roles = [*zip(game.roles, game.role_slices, strict=True)]
    changed = [(r, own) for r, own in roles if earlier.get(r.name, r.name) != r.cost]
    # Costs that came in order have no name to change.
    if not changed or outcome.costs is None or not outcome.outputs:
        return outcome
    named, costs = dict(outcome.outputs), outcome.costs.copy()
    for role, own in roles:
        name = earlier.get(role.name, role.name)
        names = numbered(name, role.count) if role.count else [name]
        named |= zip(names, costs[own].tolist(), strict=True)
    for role, own in changed:
        try:
            costs[own] = [
                _number(value, f"the cost of {quote(role.name)}")
                for value in _named_costs(named, role.cost, role.count)
            ]
        except KeyError:
            raise NashboError(
                f"the `cost` of {quote(role.name)} is now {quote(role.cost)}, and this call has no "
                f"such output. It has {listing(named, 12)}. If one was only renamed, give "
                "evaluations.csv as `data`, with the column under `columns`."
            ) from None
        except OutputError as error:
            return replace(outcome, costs=None, error=str(error))
    outputs = {name: value for name, value in named.items() if name not in game.names}
    return unless_infinite(replace(outcome, costs=costs, outputs=outputs))


def _named_costs(named: dict[str, Any], cost: str, count: int | None) -> list[Any]:
    """The cost of each of a role's players, among the outputs. KeyError if one is not there."""
    if not count:
        return [entry(named, find_label(named, [cost]) or cost)]
    if labels := [label for name in numbered(cost, count) if (label := find_label(named, [name]))]:
        if len(labels) < count:
            raise KeyError(cost)
        return [named[label] for label in labels]
    stem = find_label(named, [cost]) or cost
    whole = plain(entry(named, stem)) if stem in named else None
    if isinstance(whole, list) and len(whole) == count:
        return whole
    return [entry(named, f"{stem}_{k}") for k in range(1, count + 1)]


def _read_again(outcome: Outcome, game: Game) -> Outcome:
    """Outputs that did not fit the study when the call was made may fit it now."""
    again = as_outcome(
        {name: entry(outcome.outputs, name) for name in outcome.outputs}, Wanted(game)
    )
    return outcome if again.costs is None else again
