"""The costs and the other outputs in what a simulator returned, or a person told.

A cost, or an output that a constraint needs, is read whole or fails the call. Any other output is
kept whole, or a warning names it.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.errors import NashboError, listing, quote
from nashbo.base.labels import find_label, is_for, numbered
from nashbo.base.values import Labelled, Unreadable, as_number, flattened, plain, unwrapped
from nashbo.evaluators.outcome import Outcome, Outputs, unless_infinite
from nashbo.problem.calls import Extras
from nashbo.problem.game import Game
from nashbo.problem.variables import is_number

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

    def by_player(self, outputs: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        """A role's output holds its players' costs: by name, in a list, or between spaces."""
        spread = type(outputs)()
        for label, value in outputs.items():
            if label.casefold() not in self._roles:
                spread[label] = value
                continue
            players, costs = self._roles[label.casefold()]
            if isinstance(value, str):
                value = re.split(
                    r"[,;]?\s+|;" if re.search(r"[\s;]", value) else ",", value.strip()
                )
            elif isinstance(value, dict):
                named = {_folded(name): v for name, v in value.items()}
                pairs = [[*map(_folded, pair)] for pair in zip(players, costs, strict=True)]
                found = [named[name] for pair in pairs if (name := find_label(named, pair))]
                if not found and isinstance(value, Labelled):
                    warnings.append(_in_order_warning(value))
                value = found or value
            items = _in_order(value)
            if len(items) != len(players):
                raise NashboError(
                    f"{quote(label)} should be a list of {len(players)} costs, one for each "
                    f"player, not {quote(outputs[label])}"
                )
            spread.update(zip((f"cost_{name}" for name in players), items, strict=True))
        return spread


def _folded(name: str) -> str:
    return re.sub(r"[ _-]", "", name).casefold()


def _in_order_warning(labels: dict[str, Any]) -> str:
    return f"The outputs {quote(list(labels))} are named for no player, so they are read in order."


def _in_order(value: Any) -> list[Any]:
    return flattened(list(value.values()) if isinstance(value, Labelled) else value)


def _leaves(name: str, value: Any, needed: list[str]) -> Iterator[tuple[str, Any]]:
    """A nested name is joined with a dot, and a place in a list with _."""
    if name in needed:
        yield name, unwrapped(value)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}", item, needed)
    elif isinstance(value, list):
        is_long = len(value) > limits.LIST_OUTPUT
        if is_long:
            yield name, Unreadable(f"a list of over {limits.LIST_OUTPUT} values")
        for k, item in enumerate(value, 1):
            if not is_long or f"{name}_{k}" in needed:
                yield from _leaves(f"{name}_{k}", item, needed)
    else:
        yield name, value


def kept_outputs(named: dict[str, Any], needed: list[str]) -> tuple[Extras, list[str]]:
    """Plain outputs as a table can hold them, and a warning for each that it cannot hold whole."""
    extras, warnings, surplus = Extras(), list[str](), list[str]()
    for name, value in (pair for item in named.items() for pair in _leaves(*item, needed)):
        if isinstance(value, list | dict):
            value = Unreadable(quote(value))
        if name in extras:
            raise NashboError(f"two outputs are named {quote(name)}. Rename one")
        if isinstance(value, Unreadable) and name in needed:
            extras[name] = value.what
        elif isinstance(value, Unreadable):
            kind = re.sub(r" at 0x\w+|\(.*|\[.*", "", value.what) or "unreadable"
            warnings.append(
                f"Warning: the output {quote(name)} is not kept, since it is {kind}. To keep it, "
                "write it to a file in the call's folder."
            )
        elif len(extras) >= limits.OUTPUTS and name not in needed:
            surplus.append(name)
        elif isinstance(value, str):
            extras[name] = value[: limits.TEXT_OUTPUT]
            cut = f"Warning: the output {quote(name)} is cut to {limits.TEXT_OUTPUT:,} characters."
            warnings += [cut] * (extras[name] != value)
        else:
            extras[name] = value if isinstance(value, bool) or is_number(value) else None
    if surplus:
        warnings.append(
            f"Warning: only {limits.OUTPUTS} outputs are kept, and so not {listing(surplus, 6)}."
        )
    return extras, warnings


def read_outputs(returned: Any, wanted: Wanted) -> Outputs:
    """By name if it is labelled, and else in the players' order. The costs may not be finite."""
    value, count = unwrapped(plain(returned)), len(wanted.players)
    extras, warnings = Extras(), list[str]()
    value = wanted.by_player(value, warnings) if isinstance(value, dict) else value
    labels = [label for i in range(count) for label in wanted.labels(i)]
    if is_for(value, [*wanted.players, *labels]):
        used = [find_label(value, wanted.labels(i)) for i in range(count)]
        for cost, label in zip(wanted.costs, used, strict=True):
            if label is None:
                has = f"The outputs are {quote(list(value))}."
                raise NashboError(
                    f"no output is named {quote(cost)}. {has} Rename one, or set `cost`"
                )
        items = [value[str(label)] for label in used]
        own = set(used) - (set(wanted.costs) - set(wanted.players))  # a cost with a name stays too
        others = {name: item for name, item in value.items() if name not in own}
        others |= {name: unwrapped(others[name]) for name in others.keys() & used}
        extras, unkept = kept_outputs(others, wanted.needed)
        warnings += unkept
    else:
        items = _in_order(value)
        if isinstance(value, dict):
            remedy = "Give each player its `cost` to read them by name."
            warnings.append(f"{_in_order_warning(value)} {remedy}")
    if len(items) != count:
        raise NashboError(f"expected {count} real numbers, one for each player, not {quote(value)}")
    costs = np.empty(count)
    for i, item in enumerate(items):
        try:
            costs[i] = as_number(item)
        except NashboError as error:
            raise NashboError(f"the cost of {quote(wanted.players[i])} is {error}") from None
    unread = {name: NOT_RETURNED for name in wanted.needed if name not in extras}
    return Outputs(costs, extras, tuple(warnings), unread)


def as_outcome(returned: Any, wanted: Wanted) -> Outcome:
    try:
        return unless_infinite(read_outputs(returned, wanted))
    except NashboError as error:
        return str(error)


def with_needed_numbers(outputs: Outputs, game: Game) -> Outcome:
    """With a number or None for each output that a constraint needs, or else why the call fails.

    A call that was never asked for such an output may lack it. It then tells only of the costs.
    """
    extras = dict(outputs.extras)
    for name in game.needed_outputs:
        cause = outputs.unread.get(name)
        if isinstance(extras.get(name), str):
            try:
                extras[name] = number if math.isfinite(number := as_number(extras[name])) else None
            except NashboError as error:
                cause = f"is {error}"
        if cause:
            return f"the output {quote(name)}, which a constraint needs, {cause}"
    return Outputs(outputs.costs, extras)


def with_present_costs(outputs: Outputs, game: Game, earlier: dict[str, str]) -> Outcome:
    """The costs that the game names now, from a call made when `earlier` named each role's."""
    named, costs = dict(outputs.extras), outputs.costs.copy()
    roles = [*zip(game.roles, game.role_slices, strict=True)]
    changed = [(r, own) for r, own in roles if earlier.get(r.name, r.name) != r.cost]
    if not changed or not outputs.extras:  # costs that came in order have no name to change
        return outputs
    for role, own in roles:
        name = earlier.get(role.name, role.name)
        names = numbered(name, role.count) if role.count else [name]
        named |= zip(names, outputs.costs[own].tolist(), strict=True)
    for role, own in changed:
        for k, i in enumerate(range(own.start, own.stop), 1):
            label = find_label(
                named, [game.cost_names[i], *[f"{role.cost}_{k}"] * bool(role.count)]
            )
            if label is None:
                raise NashboError(
                    f"the `cost` of {quote(role.name)} is now {quote(role.cost)}, and this call "
                    f"has no such output. It has {listing(named, 12)}. If one was only renamed, "
                    "rename its column in a copy of evaluations.csv, and give that as `data`."
                )
            try:
                costs[i] = as_number(named[label])
            except NashboError as error:
                return f"the cost of {quote(game.names[i])} is {error}"
    extras = {name: value for name, value in named.items() if name not in game.names}
    return unless_infinite(Outputs(costs, extras, unread=outputs.unread))
