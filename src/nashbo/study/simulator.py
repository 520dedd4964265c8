"""A study's simulator: its files, its identity and its evaluator."""

import os
import re
import shutil
from functools import cached_property
from pathlib import Path

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.evaluators.command import Command, CommandEvaluator
from nashbo.evaluators.evaluator import Evaluator
from nashbo.evaluators.fingerprint import FileFingerprint, Fingerprint
from nashbo.evaluators.named_function import NamedFunction
from nashbo.evaluators.sources import file_digest, local_sources
from nashbo.evaluators.workers import InProcessEvaluator
from nashbo.problem.game import Game
from nashbo.study.schema import SimulatorSpec

_SCRIPT = r"[\w./-]+\.(py|sh|R|jl|m|pl)"


def _is_file(path: Path) -> bool:
    """False also for a word, such as an inline program, that is too long to be a path."""
    return os.path.isfile(path)  # noqa: PTH113


class Simulator:
    def __init__(self, spec: SimulatorSpec, folder: Path, game: Game) -> None:
        self.spec = spec
        self.folder = folder.resolve()
        self.game = game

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
    def copies(self) -> dict[str, Path]:
        """Each source, by its name in a call's folder: as typed, unless that would leave it."""
        copies = {}
        for name in self.spec.copies:
            source, path = self.folder / name, Path(os.path.normpath(name))
            if not source.exists():
                raise NashboError(
                    f"copy: {source} does not exist. Paths are relative to the study."
                )
            if self.folder.is_relative_to(source.resolve()):
                raise NashboError(
                    f"copy: {quote(name)} holds the study itself. List what is needed."
                )
            copies[path.name if path.is_absolute() or ".." in path.parts else str(path)] = source
        return copies

    def _is_in_call(self, word: str) -> bool:
        """Whether it names something in the call's own folder."""
        path = Path(os.path.normpath(word))
        names = filter(None, [*self.spec.templates, self.spec.output, *self.copies])
        return any(path.is_relative_to(name) for name in names)

    @cached_property
    def _words(self) -> list[str | Path]:
        """The command. It runs in the call's folder, so files beside the study need full paths."""
        program, *rest = self.spec.command or [""]
        words: list[str | Path] = [
            self.folder / word
            if not self._is_in_call(word) and _is_file(self.folder / word)
            else word
            for word in rest
        ]
        for word in words[:1]:
            if isinstance(word, str) and not self._is_in_call(word) and re.fullmatch(_SCRIPT, word):
                self._existing(word)
        if self._is_in_call(program) or ("/" not in program and shutil.which(program)):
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
        for source in self.copies.values():
            inside = [
                Path(top, name)
                for top, _, names in os.walk(source, followlinks=True)
                for name in names
            ]
            files += sorted(
                p for p in inside or [source] if p.is_file() and "__pycache__" not in p.parts
            )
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

    def _key(self, file: Path) -> str:
        name = os.path.relpath(file, self.folder)
        return f"file {file.name if 'site-packages' in name else name}"

    def fingerprint(self) -> Fingerprint:
        facts = self.spec.model_dump(
            exclude={"timeout", "depends"}, exclude_defaults=True, by_alias=True
        )
        facts |= {self._key(file): file_digest(file) for file in self.files}
        named = [w for w in self._words[1:] if isinstance(w, Path)] if self.spec.command else []
        inputs = [self.folder / name for name in self.spec.depends]
        arguments = [f for f in named if f not in inputs and not re.fullmatch(_SCRIPT, f.name)]
        return FileFingerprint(facts, {self._key(file): file for file in arguments})

    def evaluator(self, apart: bool) -> Evaluator:
        """`apart` gives a function processes of its own."""
        if self.spec.command:
            return CommandEvaluator(self._command(), self.spec.timeout, self.copies)
        here = InProcessEvaluator(self.function, self.game.space, self.copies)
        if self.copies and "folder" not in here.signature.filled:
            raise NashboError(
                "copy: give the function a `folder` parameter, to find the copies in."
            )
        return here.isolated(self.spec.timeout) if self.spec.timeout or apart else here

    def _patterns(self) -> dict[str, re.Pattern[str]]:
        patterns = {}
        for name, text in self.spec.read.items():
            try:
                patterns[name] = re.compile(text, re.MULTILINE)
            except (re.error, RecursionError, OverflowError) as error:
                raise NashboError(f"read: the pattern of {name} is at fault: {error}.") from None
            if patterns[name].groups > 1:
                raise NashboError(
                    f"read: the pattern of {name} has {patterns[name].groups} groups. Keep the one "
                    "around the value, and write the others as (?:...)."
                )
        return patterns

    def _advice(self) -> str:
        beside = {path.name for path in self.folder.iterdir() if path.is_dir()}
        for word in map(str, self._words[1:]):
            if (top := os.path.normpath(word).partition("/")[0]) in beside - set(self.copies):
                return f"\nEach call has a folder of its own. To have {top} there: `copy: [{top}]`."
        return ""

    def _command(self) -> Command:
        templates, space = {}, self.game.space
        for name in filter(None, [*self.spec.templates, self.spec.output]):
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise NashboError(
                    f"{quote(name)} leaves the call's folder. Give a plain file name."
                )
        for name, source in self.spec.templates.items():
            path = self._existing(source)
            limits.enforce(path.stat().st_size, limits.TABLE_BYTES, f"bytes in {path}", "Split it.")
            templates[name] = path.read_bytes().decode(errors="surrogateescape")

        known = [*space.names, *space.groups, "seed"]
        typed = "\n".join(self.spec.command or [])
        everything = "\n".join([typed, *templates.values()])
        grouped = [
            n
            for group, names in space.groups.items()
            if f"{{{group}}}" in everything
            for n in names
        ]
        for name in space.names:
            if f"{{{name}}}" not in everything and name not in grouped:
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
        seeded = "{seed}" in everything and "seed" not in space.declared
        words = [str(word) for word in self._words]
        return Command(words, templates, self.spec.output, self._patterns(), seeded, self._advice())
