"""A study's simulator: its files, its identity and its evaluator."""

import os
import re
import shutil
from functools import cached_property
from pathlib import Path

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.evaluators.command import CommandEvaluator
from nashbo.evaluators.evaluator import Evaluator
from nashbo.evaluators.named_function import InProcessEvaluator, IsolatedEvaluator, NamedFunction
from nashbo.evaluators.sources import file_digest, local_sources
from nashbo.storage.identity import Identity
from nashbo.study.schema import SimulatorSpec


def _is_file(path: Path) -> bool:
    """False also for a word, such as an inline program, that is too long to be a path."""
    return os.path.isfile(path)  # noqa: PTH113


class Simulator:
    def __init__(self, spec: SimulatorSpec, folder: Path, variables: list[str]) -> None:
        self.spec = spec
        self.folder = folder.resolve()
        self.variables = variables

    @property
    def function(self) -> NamedFunction:
        return NamedFunction(self.spec.python or "", self.folder, self.spec.parameters)

    def _existing(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise NashboError(
                f"{self.folder / name} is not a file. Paths are relative to the study."
            )
        return self.folder / name

    @cached_property
    def _words(self) -> list[str | Path]:
        """The command. It runs in the call's folder, so files beside the study need full paths."""
        program, *rest = self.spec.command or [""]
        written = {*self.spec.templates, self.spec.output}
        words: list[str | Path] = [
            self.folder / word if word not in written and _is_file(self.folder / word) else word
            for word in rest
        ]
        for word in words[:1]:
            if (
                isinstance(word, str)
                and word not in written
                and re.fullmatch(r"[\w./-]+\.(py|sh|R|jl|m|pl)", word)
            ):
                self._existing(word)
        if program in written or ("/" not in program and shutil.which(program)):
            return [program, *words]
        if " " in program and not (self.folder / program).exists():
            raise NashboError(
                f"command: {quote(program)} is one word. Separate the words with commas."
            )
        if not os.access(self._existing(program), os.X_OK):
            raise NashboError(f"{self.folder / program} is not executable. Run chmod +x on it.")
        return [self.folder / program, *words]

    @cached_property
    def files(self) -> list[Path]:
        """Every file whose change is taken to change the costs."""
        files = [
            self._existing(name) for name in [*self.spec.depends, *self.spec.templates.values()]
        ]
        if self.spec.python:
            main = self.function.file
            return files + (local_sources(main, self.function.roots) if main else [])
        program, *arguments = self._words
        named = [word for word in arguments if isinstance(word, Path)]
        # An interpreter from elsewhere, running a script of the user's, is not the model.
        if isinstance(program, Path) and (self.folder in program.parents or not named):
            named.append(program)
        for file in named:
            files += local_sources(file, [file.parent]) if file.suffix == ".py" else [file]
        return files

    def identity(self) -> Identity:
        facts = self.spec.model_dump(exclude={"timeout", "depends"}, exclude_defaults=True)
        for file in self.files:
            name = os.path.relpath(file, self.folder)
            facts[f"file {file.name if 'site-packages' in name else name}"] = file_digest(file)
        return facts

    def evaluator(self, batch: int) -> Evaluator:
        if self.spec.command:
            return self._command_evaluator()
        if self.spec.timeout or batch > 1:
            return IsolatedEvaluator(self.function, self.spec.timeout)
        return InProcessEvaluator(self.function)

    def _command_evaluator(self) -> CommandEvaluator:
        templates = {}
        for name in filter(None, [*self.spec.templates, self.spec.output]):
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise NashboError(
                    f"{quote(name)} leaves the call's folder. Give a plain file name."
                )
        for name, source in self.spec.templates.items():
            path = self._existing(source)
            limits.enforce(path.stat().st_size, limits.TABLE_BYTES, f"bytes in {path}", "Split it.")
            templates[name] = path.read_bytes().decode(errors="surrogateescape")

        known = [*self.variables, "seed"]
        typed = "\n".join(self.spec.command or [])
        everything = "\n".join([typed, *templates.values()])
        for name in self.variables:
            if f"{{{name}}}" not in everything:
                strays = set(re.findall(r"\{(\w+)\}", everything)) - set(known)
                hint = f" It has {{{min(strays)}}}. {suggest(min(strays), known)}" if strays else ""
                raise NashboError(
                    f"neither the command nor a template has {{{name}}}. Add it.{hint}"
                )
        for word in self.spec.command or []:
            if (stray := re.fullmatch(r"(?:[-\w]+=)?\{(\w+)\}", word)) and stray[1] not in known:
                raise NashboError(
                    f"command: {{{stray[1]}}} is no variable. {suggest(stray[1], known)}"
                )
        seeded = "{seed}" in everything and "seed" not in self.variables
        words = [str(word) for word in self._words]
        return CommandEvaluator(words, templates, self.spec.output, self.spec.timeout, seeded)
