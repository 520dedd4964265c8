"""One run of nashbo on a generated game: it must not crash, mislead, or resume differently."""

import html
import json
import logging
import re
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import nashbo
from benchmarks.generator.case import Case
from benchmarks.generator.fields import judge
from benchmarks.generator.findings import Finding, Run, certain
from benchmarks.generator.games import generate
from benchmarks.generator.scripts import definitions
from benchmarks.generator.traits import Traits

CRASH, RESUME = "no crash", "same run on resuming"
_RESUMED_CALLS = 3


@dataclass(frozen=True)
class Trial:
    traits: Traits
    status: str
    findings: list[Finding]
    seconds: float

    @property
    def faults(self) -> list[Finding]:
        """The false statements that may never be made."""
        return [finding for finding in self.findings if finding.is_certain and not finding.holds]


def _run(case: Case, game: nashbo.Game, options: dict[str, Any], out: Path) -> nashbo.Result:
    run: Any = nashbo.verify if "x" in options else nashbo.solve
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Numerical failure")  # a fallback would hide a crash
        return run(case.simulator, game, out=out, **options)


def _resumed(
    case: Case, game: nashbo.Game, options: dict[str, Any], whole: nashbo.Result, out: Path
) -> Finding:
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

    detail = f"killed after {made} calls, and resumed with a budget of {budget}"
    return certain(RESUME, facts(again) == facts(whole), detail)


def _paragraphs(report: Path) -> list[str]:
    """As plain text, with code between backticks."""
    found = re.findall(r"<p\b[^>]*>(.*?)</p>", report.read_text(), re.DOTALL)
    texts = (re.sub(r"<[^>]*>", "", re.sub(r"</?code>", "`", text)) for text in found)
    return [" ".join(html.unescape(text).split()) for text in texts]


def _restated(run: Run) -> Iterator[Finding]:
    """Where the game as first stated is solved, it must have the same answer in other words."""
    traits = run.case.traits
    exec(definitions(generate(replace(traits, restated=None))), names := dict[str, Any]())
    first = nashbo.solve(names["case"].simulator, names["game"], **names["options"])
    if first.status == "found":
        shares = first.tolerance / np.abs([player.scale for player in names["case"].players])
        shares = shares[::-1] if traits.restated == "order" else shares
        holds = run.truth.is_feasible and run.truth.is_within(shares * run.truth.scales)
        yield Finding(f"restated: {traits.restated}", holds, "the first statement is solved")


def examine(
    case: Case, game: nashbo.Game, options: dict[str, Any]
) -> tuple[nashbo.Result, list[Finding]]:
    """The result of a run, and what is found of it. With `x` in the options, it verifies that."""
    with tempfile.TemporaryDirectory() as folder:
        result = _run(case, game, options, out := Path(folder))
        run = Run(case, options, result, _paragraphs(out / "report.html"))
        findings = judge(run)
        if case.traits.noise != "undeclared":  # which no seed repeats
            findings.append(_resumed(case, game, options, result, out))
    if case.traits.restated and not case.traits.all_equilibria:
        findings += _restated(run)
    return result, findings


def trial(traits: Traits) -> Trial:
    """Any exception is a crash, since every generated game is valid input."""
    start, names = time.process_time(), dict[str, Any]()
    logging.disable(logging.WARNING)
    try:
        exec(definitions(generate(traits)), names)
        result, findings = examine(names["case"], names["game"], names["options"])
        status, cause = result.status, ""
    except Exception as error:
        status, findings, cause = "crash", [], _cause(error)
    finally:
        logging.disable(logging.NOTSET)
    findings.append(certain(CRASH, not cause, cause))
    return Trial(traits, status, findings, time.process_time() - start)


def _cause(error: BaseException) -> str:
    cause = error.__context__ if isinstance(error, Warning) and error.__context__ else error
    frames = traceback.extract_tb(cause.__traceback__)
    frame = next((f for f in frames[::-1] if "site-packages" not in f.filename), frames[-1])
    return f"{type(cause).__name__} at {Path(frame.filename).name}:{frame.lineno}: {cause}"
