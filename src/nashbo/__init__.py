"""Equilibria of games whose costs come from an expensive, perhaps noisy simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nashbo.base.lazy import public_name

if TYPE_CHECKING:
    from nashbo.base.errors import NashboError
    from nashbo.frontend.python.session import Session
    from nashbo.frontend.python.solve import solve, verify
    from nashbo.frontend.python.stored import load
    from nashbo.game.game import Game
    from nashbo.game.player import Player
    from nashbo.game.variables import Choice, Integer, Real
    from nashbo.run.result import Result

__all__ = [
    "Choice",
    "Game",
    "Integer",
    "NashboError",
    "Player",
    "Real",
    "Result",
    "Session",
    "load",
    "solve",
    "verify",
]

_MODULES = {
    "base.errors": "NashboError",
    "game.game": "Game",
    "game.player": "Player",
    "game.variables": "Choice Integer Real",
    "run.result": "Result",
    "frontend.python.session": "Session",
    "frontend.python.solve": "solve verify",
    "frontend.python.stored": "load",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("nashbo.plots")
    if name == "__version__":
        return import_module("importlib.metadata").version("nashbo")
    return public_name(__name__, name, _MODULES)


def __dir__() -> list[str]:
    return [*__all__, "plots"]
