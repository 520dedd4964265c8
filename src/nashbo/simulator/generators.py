"""Random generators that a function keeps for itself, as from a seed at the top of its module.

Every new process starts them at the same state, which would repeat the same noise.
"""

import gc
import random
import sys
import sysconfig
from collections import deque
from collections.abc import Callable
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_MOST_OBJECTS = 200_000
GENERATORS = np.random.Generator | np.random.RandomState | random.Random
_LIBRARIES = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))


def is_library(module: str | None, users_package: str = "") -> bool:
    """Return whether the module is nashbo's, Python's, or installed outside `users_package`."""
    package = str(module).partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    is_installed = file.startswith(_LIBRARIES) or package in sys.stdlib_module_names
    return package == "nashbo" or (is_installed and package != users_package)


def kept_generators(function: Callable[..., Any]) -> list[Any]:
    """Return the random generators that the function reaches through the user's own objects."""
    inner = function.func if isinstance(function, partial) else function
    package = str(getattr(inner, "__module__", "")).partition(".")[0]
    queue = deque[Any]([function])
    seen = {id(function), id(vars(sys)), id(sys.modules)}
    generators = []
    while queue and len(seen) < _MOST_OBJECTS:
        item = queue.popleft()
        kind = type(item)
        if issubclass(kind, GENERATORS):
            generators.append(item)
            continue
        if issubclass(kind, ModuleType | FunctionType | type):
            module = item.__name__ if issubclass(kind, ModuleType) else item.__module__
            if is_library(module, package):
                continue
        for referent in gc.get_referents(item):
            if id(referent) not in seen and not isinstance(referent, str | float | int):
                seen.add(id(referent))
                queue.append(referent)
    return generators


def reseed(generators: list[Any], seed: int) -> None:
    """Seed the given generators, and the global generators of NumPy, Python and PyTorch."""
    seeds = iter(np.random.SeedSequence([seed, 1]).generate_state(len(generators) + 3).tolist())
    for generator in [np.random, random, *generators]:
        if isinstance(generator, np.random.Generator):
            bits = generator.bit_generator
            bits.state = type(bits)(next(seeds)).state
        elif isinstance(generator, np.random.RandomState):
            generator.set_state(dict(type(generator._bit_generator)(next(seeds)).state))
        else:
            generator.seed(next(seeds))
    if torch := sys.modules.get("torch"):
        torch.manual_seed(next(seeds))
