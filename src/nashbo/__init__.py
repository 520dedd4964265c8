"""Equilibria of games whose costs come from an expensive, perhaps noisy simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nashbo.errors import NashboError
    from nashbo.game.game import Game
    from nashbo.game.player import Player
    from nashbo.game.variables import Choice, Integer, Real
    from nashbo.loop import solve
    from nashbo.result import Result
    from nashbo.session import Session

__all__ = [
    "Choice",
    "Game",
    "Integer",
    "NashboError",
    "Player",
    "Real",
    "Result",
    "Session",
    "solve",
]

# Names load on first use, so that the command line starts at once.
_MODULES = {
    "Choice": "game.variables",
    "Game": "game.game",
    "Integer": "game.variables",
    "NashboError": "errors",
    "Player": "game.player",
    "Real": "game.variables",
    "Result": "result",
    "Session": "session",
    "solve": "loop",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("nashbo.plots")
    if name == "__version__":
        return import_module("importlib.metadata").version("nashbo")
    if name not in _MODULES:
        raise AttributeError(f"module 'nashbo' has no attribute {name!r}")
    return getattr(import_module(f"nashbo.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "plots"]
