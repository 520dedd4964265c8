"""An external program as the simulator."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nashbo.base import limits
from nashbo.base.errors import NashboError
from nashbo.base.number_text import number_text
from nashbo.base.values import flattened, plain
from nashbo.evaluators.evaluator import Job
from nashbo.evaluators.folders import tail
from nashbo.evaluators.outcome import Outcome, unless_infinite
from nashbo.evaluators.patterns import Pattern, matched
from nashbo.evaluators.printed import last_line
from nashbo.evaluators.process import Child, ProcessEvaluator
from nashbo.evaluators.returned import read_outputs

_LAST_BYTES = 1_000_000


def _words(value: Any, are_arguments: bool = False) -> list[str]:
    items = flattened(plain(value))
    return [number_text(v, are_arguments) if isinstance(v, float) else str(v) for v in items]


def fill(text: str, values: Mapping[str, Any], is_argument: bool = False) -> str:
    """Put each value in place of its {name}. Other braces stay, and values are not read again."""

    def filled(match: re.Match[str]) -> str:
        starts_word = not text[max(match.start() - 1, 0) : match.start()].strip(" \t\n'\"")
        return " ".join(_words(values[match[0][1:-1]], is_argument and starts_word))

    return re.sub("|".join(re.escape(f"{{{name}}}") for name in values), filled, text)


@dataclass(frozen=True)
class Command:
    words: list[str]  # no shell reads them
    templates: dict[str, str] = field(default_factory=dict)  # each input file's name, and its text
    output: str | None = None
    patterns: dict[str, Pattern] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    takes_seed: bool = False
    advice: str = ""  # for a failure

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """A word that is just the {name} of several values becomes a word for each."""
        whole = {f"{{{name}}}": value for name, value in values.items()}
        parts = [
            _words(whole[w], True) if w in whole else [fill(w, values, True)] for w in self.words
        ]
        return [word for part in parts for word in part]


class CommandEvaluator(ProcessEvaluator):
    def __init__(self, command: Command, timeout: float | None, copies: Mapping[str, Path]) -> None:
        super().__init__(timeout, copies)
        self.command, self.takes_seed = command, command.takes_seed

    def run(self, job: Job, folder: Path) -> Outcome:
        command, space = self.command, job.space
        values = {"seed": job.seed, **command.parameters}
        values |= space.values(job.codes) | space.arguments(job.codes)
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
            return self._read(path, job)
        except NashboError as error:
            return str(error)

    def _read(self, path: Path, job: Job) -> Outcome:
        patterns, wanted = self.command.patterns, job.wanted
        text = tail(path, limits.TABLE_BYTES if patterns else _LAST_BYTES)
        seconds = min(max(self.timeout or limits.PATTERN_SECONDS, 1), limits.PATTERN_SECONDS)
        try:
            found, warnings = matched(text, patterns, seconds)
        except NashboError as error:
            return f"{error}. The text is in {Path(*path.parts[-3:])}"
        missing = dict.fromkeys(name for name in patterns if name not in found)
        for name in missing.keys() & wanted.costs:
            return f"read: the pattern of {name} matches nothing in {path.name}"
        named, count = wanted.by_player(found, warnings), len(wanted.costs)
        if not all(named.keys() & wanted.labels(i) for i in range(count)):
            last = last_line(text, count, path.name, self.command.output is not None)
            if not isinstance(last, dict):
                last = {f"cost_{name}": n for name, n in zip(wanted.players, last, strict=True)}
            missing = {name: None for name in missing if name not in last}
            named = last | named
        outputs = read_outputs(named | missing, wanted)
        unread = {name: "matches nothing" for name in missing if name in wanted.needed}
        warnings += [
            f"Warning: the pattern of {name} matches nothing in some calls." for name in missing
        ]
        warned = (*outputs.warnings, *warnings)
        return unless_infinite(replace(outputs, warnings=warned, unread=outputs.unread | unread))
