"""An external program as the simulator."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nashbo.base import limits
from nashbo.base.errors import NashboError
from nashbo.evaluators.evaluator import Job
from nashbo.evaluators.folders import tail
from nashbo.evaluators.outcome import Outcome, as_outcome
from nashbo.evaluators.printed import last_line, matched
from nashbo.evaluators.process import Child, ProcessEvaluator

_LAST_BYTES = 1_000_000


def _words(value: Any) -> list[str]:
    return [
        str(item) for item in (value.ravel().tolist() if isinstance(value, np.ndarray) else [value])
    ]


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Put each value in place of its {name}. Other braces stay, and values are not read again."""
    pattern = "|".join(re.escape(f"{{{name}}}") for name in values)
    return re.sub(pattern, lambda match: " ".join(_words(values[match[0][1:-1]])), text)


@dataclass(frozen=True)
class Command:
    words: list[str]  # no shell reads them
    templates: dict[str, str] = field(default_factory=dict)  # each input file's name, and its text
    output: str | None = None
    patterns: dict[str, re.Pattern[str]] = field(default_factory=dict)
    takes_seed: bool = False
    advice: str = ""  # for a failure

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """A word that is just the {name} of several values becomes a word for each."""
        whole = {f"{{{name}}}": value for name, value in values.items()}
        parts = [_words(whole[w]) if w in whole else [fill(w, values)] for w in self.words]
        return [word for part in parts for word in part]


class CommandEvaluator(ProcessEvaluator):
    def __init__(self, command: Command, timeout: float | None, copies: Mapping[str, Path]) -> None:
        super().__init__(timeout, copies)
        self.command, self.takes_seed = command, command.takes_seed

    def run(self, job: Job, folder: Path) -> Outcome:
        command, space = self.command, job.space
        values = {"seed": job.seed, **space.values(job.codes), **space.arguments(job.codes)}
        path = folder / (command.output or "stdout")
        path.unlink(missing_ok=True)  # a copied folder may hold the output of another run
        for name, template in command.templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(fill(template, values).encode(errors="surrogateescape"))
        child = Child(command.filled(values), folder, cwd=folder)
        try:
            if timed_out := self.wait(child, child.has_exited):
                return timed_out
        finally:
            child.end()
        if child.process.returncode:
            return child.failure(folder) + command.advice
        if not path.is_file():
            return f"the command did not write {command.output}"
        try:
            return as_outcome(self._read(path, job), job.wanted)
        except NashboError as error:
            return str(error)

    def _read(self, path: Path, job: Job) -> Any:
        patterns, costs = self.command.patterns, job.wanted.costs
        text = tail(path, limits.TABLE_BYTES if patterns else _LAST_BYTES)
        outputs = matched(text, patterns)
        for name in costs:
            if name in patterns and name not in outputs:
                raise NashboError(f"read: the pattern of {name} matches nothing in {path.name}")
        missing = dict.fromkeys(name for name in patterns if name not in outputs)
        outputs = job.wanted.by_player(outputs)
        if all(outputs.keys() & job.wanted.labels(i) for i in range(len(costs))):
            return outputs | missing
        last = last_line(text, len(costs), path.name, self.command.output is not None)
        if not isinstance(last, dict):
            last = {f"cost_{name}": n for name, n in zip(job.wanted.players, last, strict=True)}
        return missing | last | outputs
