"""One run of nashbo on a generated game: it must not crash, mislead, or resume differently."""

import json
import logging
import tempfile
import time
import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import nashbo
from benchmarks.generator.games import Case, generate
from benchmarks.generator.oracle import Fault, judge
from benchmarks.generator.scripts import definitions
from benchmarks.generator.traits import Traits

CRASH, RESUME = "crash", "another run on resuming"
_RESUMED_CALLS = 3


@dataclass(frozen=True)
class Trial:
    traits: Traits
    status: str
    fault: Fault | None
    seconds: float


def _run(case: Case, game: nashbo.Game, options: dict[str, Any], out: Path) -> nashbo.Result:
    run: Any = nashbo.verify if "x" in options else nashbo.solve
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Numerical failure")  # a fallback would hide a crash
        return run(case.simulator, game, out=out, **options)


def _resumed(
    case: Case, game: nashbo.Game, options: dict[str, Any], whole: nashbo.Result, out: Path
) -> Fault | None:
    """Cut the journal within a line, as a kill would, and let the run make a few more calls.

    Half of the cuts are so late that the run reaches its end, and gives the whole result again.
    """
    rng = np.random.default_rng([case.traits.seed, 3])
    lines = (out / "journal.jsonl").read_text().splitlines(keepends=True)
    calls = [k for k, line in enumerate(lines) if json.loads(line)["kind"] == "call"]
    made = int(rng.integers(max(len(calls) - _RESUMED_CALLS, 0) * rng.integers(2), len(calls)))
    cut = calls[made] - int(rng.integers(2))  # which may fall in the record that asks for the call
    (out / "journal.jsonl").write_text("".join(lines[:cut]) + lines[cut][:20])
    ends = made + _RESUMED_CALLS >= len(calls)
    # A result needs a call that worked.
    least = int(whole.evaluations.status.eq("ok").to_numpy().argmax()) + 1
    budget = options["budget"] if ends else max(made + _RESUMED_CALLS, least)
    again = _run(case, game, options | {"budget": budget}, out)

    def facts(result: nashbo.Result) -> str:
        rows = result.evaluations[:budget].dropna(axis=1, how="all").to_csv()
        return rows + repr((result, result.note, result.probability)) * ends

    if facts(again) != facts(whole):
        return Fault(RESUME, f"killed after {made} calls, and resumed with a budget of {budget}")
    return None


def examine(
    case: Case, game: nashbo.Game, options: dict[str, Any]
) -> tuple[nashbo.Result, Fault | None]:
    """The result of a run, and what is wrong with it. With `x` in the options, it verifies that."""
    with tempfile.TemporaryDirectory() as folder:
        result = _run(case, game, options, out := Path(folder))
        return result, judge(case, result) or _resumed(case, game, options, result, out)


def trial(traits: Traits) -> Trial:
    """Any exception is a crash, since every generated game is valid input."""
    start, names = time.process_time(), dict[str, Any]()
    logging.disable(logging.WARNING)
    try:
        exec(definitions(generate(traits)), names)
        result, fault = examine(names["case"], names["game"], names["options"])
        status = result.status
    except Exception as error:
        cause = error.__context__ if isinstance(error, Warning) and error.__context__ else error
        frames = traceback.extract_tb(cause.__traceback__)
        frame = next((f for f in frames[::-1] if "site-packages" not in f.filename), frames[-1])
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        status, fault = CRASH, Fault(CRASH, f"{type(cause).__name__} at {place}: {cause}")
    finally:
        logging.disable(logging.NOTSET)
    return Trial(traits, status, fault, time.process_time() - start)
