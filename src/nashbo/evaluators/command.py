"""An external program as the simulator."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError, quote
from nashbo.base.number_text import parse_number
from nashbo.evaluators.evaluator import Evaluator, Job
from nashbo.evaluators.outcome import Outcome, as_outcome
from nashbo.evaluators.process import Processes, fresh_folder, raise_if_disk_full, tail

_LAST_BYTES = 65_536


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Put each value in place of its {name}. Other braces stay, and values are not read again."""
    pattern = "|".join(re.escape(f"{{{name}}}") for name in values)
    return re.sub(pattern, lambda match: str(values[match[0][1:-1]]), text)


def parse_costs(lines: Iterable[str], players: list[str], source: str) -> Outcome:
    text = " ".join(lines)
    numbers = [parse_number(word) for word in re.split(r"[\s,;\[\]()]+", text) if word]
    if None in numbers or len(numbers) != len(players):
        return f"{source} should hold {len(players)} numbers and nothing else, not {quote(text)}"
    return as_outcome(numbers, players)


class ProcessEvaluator(Evaluator):
    """Each call has its own folder and process group."""

    def __init__(self, timeout: float | None) -> None:
        self.processes = Processes(timeout)

    @abstractmethod
    def run(self, job: Job, folder: Path) -> Outcome: ...

    def __call__(self, job: Job) -> Outcome:
        assert job.folder is not None
        try:
            outcome = self.run(job, fresh_folder(job.folder))
        except OSError as error:
            raise NashboError(
                f"Cannot work in {job.folder}: {error.strerror}. The calls before are safe. Mend "
                "that, and run the same command to resume."
            ) from None
        if isinstance(outcome, str):
            raise_if_disk_full(outcome, job.folder)
        return outcome

    def stop(self) -> None:
        self.processes.stop()


class CommandEvaluator(ProcessEvaluator):
    """`templates` maps the name of each input file to its text. No shell is involved."""

    def __init__(
        self,
        command: list[str],
        templates: dict[str, str],
        output: str | None,
        timeout: float | None,
        takes_seed: bool,
    ) -> None:
        super().__init__(timeout)
        self.command = command
        self.templates = templates
        self.output = output
        self.takes_seed = takes_seed

    def run(self, job: Job, folder: Path) -> Outcome:
        values = {"seed": job.seed, **job.values}
        for name, template in self.templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(fill(template, values).encode(errors="surrogateescape"))
        if failure := self.processes.run([fill(word, values) for word in self.command], folder):
            return failure
        path = folder / (self.output or "stdout")
        if not path.is_file():
            return f"the command did not write {self.output}"
        lines = tail(path, _LAST_BYTES).removeprefix("\ufeff").splitlines()
        outcome = parse_costs(lines[-1:], job.players, f"the last line of {path.name}")
        if self.output and isinstance(outcome, str) and len(lines) == len(job.players):
            return parse_costs(lines, job.players, path.name)  # one cost a line
        return outcome
