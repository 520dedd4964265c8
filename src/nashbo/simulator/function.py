"""A Python function as the simulator."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base.errors import NashboError, suggest
from nashbo.simulator.evaluator import Evaluator, Job
from nashbo.simulator.folders import fresh_folder
from nashbo.simulator.generators import kept_generators, reseed
from nashbo.simulator.outcome import DISK_FULL, Outcome, disk_full, failure
from nashbo.simulator.returned import as_outcome
from nashbo.simulator.shared_files import taking_turns
from nashbo.simulator.signature import Inputs, Signature


def describe(error: BaseException) -> str:
    """Return the error's type and message, with the file and line that raised it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {str(error)[:1000]} ({Path(place.filename).name}:{place.lineno})"
    )


def with_parameters(
    function: Callable[..., Any], parameters: Mapping[str, Any], label: str
) -> Callable[..., Any]:
    """Return the function with these keywords fixed. `label` names the function in an error."""
    try:
        inspect.signature(function).bind_partial(**parameters)
    except ValueError:  # compiled, with nothing to inspect
        pass
    except TypeError as error:
        known = inspect.signature(function).parameters
        hint = "Check `parameters`."
        if unknown := [key for key in parameters if key not in known]:
            hint = f"Remove it from `parameters`, or rename it. {suggest(unknown[0], known)}"
        raise NashboError(f"{label} cannot take its parameters: {error}. {hint}") from None
    return partial(function, **parameters)


class FunctionEvaluator(Evaluator):
    """An evaluator that calls a Python function in this process.

    `is_fresh` says that the function was loaded or copied for this process alone.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Inputs,
        copies: Mapping[str, Path] | None = None,
        is_fresh: bool = False,
    ) -> None:
        self.function = function
        self.inputs = inputs
        self.copies = copies
        self.is_fresh = is_fresh
        self.signature = Signature(function, inputs)
        self.takes_seed = self.signature.takes_seed
        self.settings = self.signature.settings
        if self.signature.in_array is not None and self.signature.names:
            self.facts = {"keywords": self.signature.names}
        self._last_number = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return FunctionEvaluator, (self.function, self.inputs, self.copies, True)

    @cached_property
    def _generators(self) -> list[Any]:
        return kept_generators(self.function)

    def __call__(self, job: Job) -> Outcome:
        wants_folder = "folder" in self.signature.filled
        return self.call(job, fresh_folder(job.folder, self.copies or {}) if wants_folder else None)

    def call(
        self, job: Job, folder: Path | None, on_wait: Callable[[bool], None] = lambda waits: None
    ) -> Outcome:
        """Make the call. `on_wait` gets True and then False around a wait for a shared file."""
        # A seeded stream stands only in the one process that has made every call from the first.
        if self.is_fresh and (job.shared or job.number != self._last_number + 1):
            reseed(self._generators, job.seed)
        self._last_number = job.number
        offered = {"rng": np.random.default_rng(job.seed), "seed": job.seed, "folder": folder}
        arguments, keywords = self.signature.arguments(job.codes, offered)
        try:
            with taking_turns(job.shared, on_wait) as contested:
                returned = self.function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise disk_full() from None
            return failure(describe(error))
        outcome = as_outcome(returned, job.wanted)
        if not contested:
            return outcome
        warning = (
            f"calls side by side share the file {contested[0]}, so they take turns. "
            "To run them at once, give the function a `folder` parameter, and write there."
        )
        return replace(outcome, warnings=(*outcome.warnings, warning))
