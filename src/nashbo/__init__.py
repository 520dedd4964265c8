"""Equilibria of games whose costs come from an expensive, perhaps noisy simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nashbo.base.lazy import public_name

if TYPE_CHECKING:
    from nashbo.base.errors import NashboError
    from nashbo.interface.session import Session
    from nashbo.interface.solve import solve, verify
    from nashbo.interface.stored import load
    from nashbo.problem.game import Game
    from nashbo.problem.player import Player
    from nashbo.problem.variables import Choice, Integer, Real
    from nashbo.running.result import Result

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
    "problem.game": "Game",
    "problem.player": "Player",
    "problem.variables": "Choice Integer Real",
    "running.result": "Result",
    "interface.session": "Session",
    "interface.solve": "solve verify",
    "interface.stored": "load",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("nashbo.plots")
    if name == "__version__":
        return import_module("importlib.metadata").version("nashbo")
    return public_name(__name__, name, _MODULES)


def __dir__() -> list[str]:
    return [*__all__, "plots"]
