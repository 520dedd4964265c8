"""A plan from Python's keywords."""

from typing import Any

from nashbo.base.errors import NashboError, faults_in, listing, quote
from nashbo.base.labels import find_label
from nashbo.base.values import plain, unwrapped
from nashbo.game.checks import checked
from nashbo.game.game import Game
from nashbo.game.options import Options, validated
from nashbo.game.plan import PER_PLAYER, Plan


def _by_role(key: str, given: Any, names: list[str]) -> Any:
    """Return an option's values in the order of the players' `names`, if they are labelled."""
    given = plain(given)
    labelled = unwrapped(given)
    if not isinstance(labelled, dict):
        return given
    labels = [find_label(labelled, [name]) for name in names]
    if unknown := [label for label in labelled if label not in labels]:
        raise NashboError(f"{key}: {quote(unknown[0])} is no player. They are {listing(names)}.")
    if None in labels:
        raise NashboError(f"{key}: give a value for {quote(names[labels.index(None)])} too.")
    return [labelled[label] for label in labels]


def make_plan(game: Game, options: dict[str, Any]) -> Plan:
    """Return the checked plan for `solve`'s keywords, in which values may be labelled by player."""
    if not isinstance(game, Game):
        raise NashboError(f"game must be a nashbo.Game, not {quote(game)}.")
    names = [role.name for role in game.roles]
    in_order = {key: _by_role(key, options[key], names) for key in PER_PLAYER if key in options}
    if options.get("start") is not None:
        with faults_in("start"):
            in_order["start"] = game.space.values(game.read_start(options["start"]))
    return checked(Plan(game, validated(Options, options | in_order)))
