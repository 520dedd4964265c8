"""Fits saved beside a journal, so that a resumed run need not make the chain of them again.

Each follows from the calls alone. So the file may be deleted, and what cannot be read is left out.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.model.fitting.selection import Fit
from nashbo.model.fitting.spec import ModelSpec
from nashbo.model.gp.dataset import Dataset
from nashbo.model.gp.functions import Quadratic
from nashbo.model.gp.kernel import Hyperparameters
from nashbo.model.gp.scaling import Scaling

_CHOICES = "noise_sd", "even_noise", "smoothness", "is_rough"
_UNREADABLE = OSError, ValueError, LookupError, TypeError, AttributeError


def _as_json(value: Any) -> Any:
    """Return a NumPy value as a list or a number, and any other object as a dict of its fields."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else vars(value)


def _arrays(lists: dict[str, Any]) -> Hyperparameters:
    return {name: np.array(values, float) for name, values in lists.items()}


class FitCache:
    """A line of JSON for each fit, under a key that digests all that it was made from."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._records: dict[str, Any] = {}
        if path is not None:
            with suppress(OSError):
                for line in path.read_bytes().splitlines():
                    with suppress(*_UNREADABLE):
                        self._records.update(json.loads(line))

    def save(self, key: str, fit: Fit, has_jumps: bool) -> None:
        """Append a fit to the file, unless it has no hyperparameters. A failed write is ignored."""
        if self.path is None or not fit.logs:
            return
        spec = {name: getattr(fit.spec, name) for name in (*_CHOICES, "scaling", "kinks")}
        record = [has_jumps, spec, fit.score, fit.logs, fit.optima]
        # The line before may have been cut short by a kill.
        with suppress(OSError), self.path.open("ab", buffering=0) as file:
            file.write(b"\n" + json.dumps({key: record}, default=_as_json).encode())

    def load(
        self, key: str, spec: ModelSpec, fitted_rows: Callable[[bool], Dataset]
    ) -> tuple[Fit, bool] | None:
        """Return the saved fit and whether it has jumps, or None if none can be read.

        `fitted_rows` returns the data that the fit read, given whether the fit has jumps.
        """
        with suppress(*_UNREADABLE):
            has_jumps, chosen, score, logs, optima = self._records[key]
            kinks = tuple(Quadratic(**_arrays(kink)) for kink in chosen["kinks"])
            spec = replace(spec, **{name: chosen[name] for name in _CHOICES})
            spec = replace(spec, scaling=Scaling(**chosen["scaling"]), kinks=kinks)
            data = fitted_rows(has_jumps)
            optima = {name: _arrays(optimum) for name, optimum in optima.items()}
            prior = spec.prior(data).at(_arrays(logs), data.points.shape[1])
            return Fit(data, spec, score, _arrays(logs), prior, optima), has_jumps
        return None
