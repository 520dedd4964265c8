"""An external program as the simulator."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nashbo.base import limits
from nashbo.base.errors import NashboError
from nashbo.simulator.evaluator import Job
from nashbo.simulator.filling import as_written, fill, fill_arguments
from nashbo.simulator.folders import latest_folder, tail
from nashbo.simulator.outcome import Outcome, failure
from nashbo.simulator.outputs import kept_outputs
from nashbo.simulator.patterns import Pattern, matched
from nashbo.simulator.printed import last_line
from nashbo.simulator.process import Child, ProcessEvaluator
from nashbo.simulator.returned import Wanted, as_outcome

_LAST_BYTES = 1_000_000  # that are read of stdout, if there are no patterns to search for


@dataclass(frozen=True)
class Command:
    words: list[str]  # the program and its arguments, which no shell reads
    templates: dict[str, str] = field(default_factory=dict)  # each input file's name, and its text
    output: str | None = None  # the file to read in place of stdout
    patterns: dict[str, Pattern] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    takes_seed: bool = False
    advice: str = ""  # added to the cause when the program exits with an error
    # Each real variable that reaches the program only through number formats, with those formats.
    rounding: dict[str, set[str]] = field(default_factory=dict)


class CommandEvaluator(ProcessEvaluator):
    def __init__(self, command: Command, timeout: float | None, copies: Mapping[str, Path]) -> None:
        super().__init__(timeout, copies)
        self.command = command
        self.takes_seed = command.takes_seed

    def run(self, job: Job, folder: Path) -> Outcome:
        space = job.inputs.space
        values = {"seed": job.seed, **self.command.parameters}
        values |= space.values(job.codes) | space.arguments(job.codes)
        rounding = self.command.rounding
        rounded = {name: as_written(values[name], formats) for name, formats in rounding.items()}
        return replace(self._run_with(values, job, folder), rounded=rounded)

    def _run_with(self, values: Mapping[str, Any], job: Job, folder: Path) -> Outcome:
        """Fill the values into the templates and arguments, run the program, and read its text."""
        command = self.command
        path = folder / (command.output or "stdout")
        path.unlink(missing_ok=True)  # a copied folder may hold the output of another run
        for name, template in command.templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(fill(template, values).encode(errors="surrogateescape"))
        child = Child(fill_arguments(command.words, values), folder, cwd=folder)
        try:
            if timed_out := self.wait(child, child.has_exited):
                return failure(timed_out)
        finally:
            child.end()
        if child.process.returncode:
            return failure(child.failure(folder) + command.advice)
        return self._read(folder, job.wanted)

    def read_again(self, job: Job) -> Outcome:
        return self._read(latest_folder(job.folder), job.wanted)

    def _read(self, folder: Path, wanted: Wanted) -> Outcome:
        """Return the outcome that the program left in the folder, in its output file or stdout."""
        path = folder / (self.command.output or "stdout")
        patterns = self.command.patterns
        if not path.is_file():
            return failure(f"the command did not write {self.command.output}")
        text = tail(path, limits.TABLE_BYTES if patterns or self.command.output else _LAST_BYTES)
        seconds = min(max(self.timeout or limits.PATTERN_SECONDS, 1), limits.PATTERN_SECONDS)
        try:
            matches = matched(text, patterns, seconds)
        except NashboError as error:
            return failure(f"{error}. The text is in {Path(*path.parts[-3:])}")
        try:
            named = self._with_costs(matches, text, path.name, wanted)
        except NashboError as error:
            # Words alone are how a program says that it failed at a point.
            has_a_result = re.search(r"\d", text) is not None
            return Outcome(None, kept_outputs(matches)[0], str(error), is_misshapen=has_a_result)
        missing = [name for name in patterns if name not in named and name not in matches]
        outcome = as_outcome(named | dict.fromkeys(missing), wanted)
        unread = {name: "matches nothing" for name in missing if name in wanted.needed}
        warnings = [f"the pattern of {name} matches nothing in some calls." for name in missing]
        return replace(
            outcome, unread=outcome.unread | unread, warnings=(*outcome.warnings, *warnings)
        )

    def _with_costs(
        self, matches: dict[str, Any], text: str, file: str, wanted: Wanted
    ) -> dict[str, Any]:
        """Return the patterns' matches, and the last line's outputs too if a cost is missing."""
        for name in (self.command.patterns.keys() - matches.keys()) & set(wanted.costs):
            raise NashboError(f"read: the pattern of {name} matches nothing in {file}")
        named = wanted.by_player(matches)
        if all(named.keys() & wanted.labels(i) for i in range(len(wanted.players))):
            return named
        last = last_line(text, wanted, file, self.command.output is not None)
        if not isinstance(last, dict):
            last = {f"cost_{name}": n for name, n in zip(wanted.players, last, strict=True)}
        return last | named
