"""Equilibria of games whose costs come from an expensive, perhaps noisy simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nashbo.base.lazy import load
from nashbo.base.old_workflow import notice_old_workflows

if TYPE_CHECKING:
    from nashbo.base.errors import NashboError
    from nashbo.problem.game import Game
    from nashbo.problem.player import Player
    from nashbo.problem.variables import Choice, Integer, Real
    from nashbo.running.result import Result
    from nashbo.running.session import Session
    from nashbo.running.solve import solve, verify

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
    "verify",
]

_MODULES = {
    "base.errors": "NashboError",
    "problem.game": "Game",
    "problem.player": "Player",
    "problem.variables": "Choice Integer Real",
    "running.result": "Result",
    "running.session": "Session",
    "running.solve": "solve verify",
}

notice_old_workflows()


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("nashbo.plots")
    if name == "__version__":
        return import_module("importlib.metadata").version("nashbo")
    return load(__name__, name, _MODULES)


def __dir__() -> list[str]:
    return [*__all__, "plots"]
