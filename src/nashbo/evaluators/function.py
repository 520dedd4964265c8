"""A Python function as the simulator."""

import inspect
import textwrap
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.evaluators.evaluator import Evaluator, Job
from nashbo.evaluators.outcome import DISK_FULL, Outcome, as_outcome, disk_full
from nashbo.evaluators.sources import code_digest, value_digest


def describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {str(error)[:1000]} ({Path(place.filename).name}:{place.lineno})"
    )


class FunctionEvaluator(Evaluator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        try:
            self.takes_seed = "rng" in inspect.signature(function).parameters
        except (TypeError, ValueError):
            self.takes_seed = False

    def __call__(self, job: Job) -> Outcome:
        keywords = {"rng": np.random.default_rng(job.seed)} if self.takes_seed else {}
        try:
            returned = self.function(job.x, **keywords)
        except (Exception, SystemExit) as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise disk_full() from None
            return describe(error)
        return as_outcome(returned, job.players)

    def identity(self) -> dict[str, Any]:
        """The function's own code and bound arguments. What it calls or closes over is not seen."""
        function, facts = self.function, {}
        if isinstance(function, partial):
            facts["arguments"] = value_digest([function.args, function.keywords])
            function = function.func
        named = function if inspect.isroutine(function) else type(function)
        try:
            facts["code"] = code_digest(textwrap.dedent(inspect.getsource(named)).encode())
        except (OSError, TypeError):  # typed at a prompt, or compiled
            code = getattr(named, "__code__", None)
            facts["code"] = value_digest(code and [code.co_code, code.co_names, code.co_consts])
        return {"function": getattr(named, "__qualname__", ""), **facts}
