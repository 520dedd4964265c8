"""The last resort when the search's own arithmetic fails: warn, and keep the run alive."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from nashbo.base.errors import NashboError


@contextmanager
def numerical_failures(task: str, remedy: str) -> Iterator[list[str]]:
    """End the block at a numerical failure, warn of it, and put its cause in the given list.

    With `python -W "error:Numerical failure"`, the warning shows the failure's traceback instead.
    """
    causes: list[str] = []
    try:
        yield causes
    except NashboError:
        raise
    except (ArithmeticError, IndexError, ValueError) as error:  # a LinAlgError is a ValueError
        causes.append(f"{type(error).__name__}: {error}")
        message = f"Numerical failure in {task} ({causes[0]}). {remedy} Please report this."
        warnings.warn(message, RuntimeWarning, stacklevel=1)
