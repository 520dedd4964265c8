"""A study's simulator: its files, its identity and its evaluator."""

import os
import re
import shutil
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote
from nashbo.frontend.study.placeholders import checked_formats, command_parameters
from nashbo.frontend.study.schema import SimulatorSpec
from nashbo.game.game import Game
from nashbo.simulator.command import Command, CommandEvaluator
from nashbo.simulator.evaluator import Evaluator
from nashbo.simulator.fingerprint import Facts, FileFingerprint, Fingerprint, Version
from nashbo.simulator.named_function import NamedFunction
from nashbo.simulator.patterns import compile_pattern
from nashbo.simulator.signature import Inputs
from nashbo.simulator.sources import file_digest, local_sources
from nashbo.simulator.workers import InProcessEvaluator

_SCRIPT = r"[\w./-]+\.(py|sh|R|jl|m|pl)"


def _is_file(path: Path) -> bool:
    """Return whether a file exists. Unlike Path.is_file, accept a word too long to be a path."""
    return os.path.isfile(path)  # noqa: PTH113


def _files_in(source: Path, outer: set[Path]) -> Iterator[Path]:
    """Yield the files under `source`, following links unless they lead to an `outer` folder."""
    if source.is_file():
        yield source
    elif source.is_dir() and source.name != "__pycache__" and source.resolve() not in outer:
        for entry in source.iterdir():
            yield from _files_in(entry, outer | {source.resolve()})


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
        """Each file or folder to copy, by its name in a call's folder. That name is the path as
        typed, or only its last part if the path could leave the call's folder."""
        copies = {}
        for name in self.spec.copies:
            source = self.folder / name
            path = Path(os.path.normpath(name))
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
        """Return whether a word names a template, the output or a copy in a call's folder."""
        path = Path(os.path.normpath(word))
        names = filter(None, [*self.spec.templates, self.spec.output, *self.copies])
        return any(path.is_relative_to(name) for name in names)

    @cached_property
    def _words(self) -> list[str | Path]:
        """The command, with files beside the study as full Paths, since a call runs elsewhere."""
        files = {
            f"{{{name}}}": value
            for name, value in self.spec.parameters.items()
            if isinstance(value, str) and _is_file(self.folder / value)
        }
        program, *arguments = (files.get(word, word) for word in self.spec.command or [""])
        words: list[str | Path] = [
            self.folder / word
            if not self._is_in_call(word) and _is_file(self.folder / word)
            else word
            for word in arguments
        ]
        first = words[0] if words else None
        if isinstance(first, str) and not self._is_in_call(first) and re.fullmatch(_SCRIPT, first):
            self._existing(first)  # raises for a script that is missing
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
            files += sorted(_files_in(source, set()))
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
        """Return the name under which a file's digest is stored in the fingerprint."""
        name = os.path.relpath(file, self.folder)
        return f"file {file.name if 'site-packages' in name else name}"

    def fingerprint(self, evaluator: Evaluator) -> Fingerprint:
        """Return what identifies the simulator: its settings, and its version or its files."""
        facts = self.spec.model_dump(
            exclude={"timeout", "depends", "version"}, exclude_defaults=True, by_alias=True
        )
        facts |= evaluator.facts
        if self.spec.version is None:
            return self._inspected(facts)
        return Version(self.spec.version, lambda: self._inspected(facts), facts)

    def _inspected(self, keys: Facts) -> Fingerprint:
        """Return a fingerprint of `keys` and the files' digests. A file that the command names may
        be its log, unless the file is a script or is listed in `depends`."""
        facts = keys | {self._key(file): file_digest(file) for file in self.files}
        words = self._words[1:] if self.spec.command else []
        # A full path may name a file that the calls have yet to write.
        named = [Path(w) for w in words if isinstance(w, Path) or re.fullmatch(r"/[^{\s]+", w)]
        inputs = [self.folder / name for name in self.spec.depends]
        arguments = [f for f in named if f not in inputs and not re.fullmatch(_SCRIPT, f.name)]
        arguments = [f for f in arguments if _is_file(f) or not os.path.lexists(f)]
        return FileFingerprint(facts, {self._key(file): file for file in arguments})

    def evaluator(self, apart: bool) -> Evaluator:
        """Return the evaluator. With `apart`, a Python function runs in separate processes."""
        if self.spec.command:
            return CommandEvaluator(self._command(), self.spec.timeout, self.copies)
        here = InProcessEvaluator(self.function, Inputs.of(self.game), self.copies)
        if self.copies and "folder" not in here.signature.filled:
            raise NashboError(
                "copy: give the function a `folder` parameter, to find the copies in."
            )
        return here.isolated(self.spec.timeout) if self.spec.timeout or apart else here

    def _advice(self) -> str:
        """Return a hint for a failed call, if an argument names a folder that is not copied."""
        beside = {path.name for path in self.folder.iterdir() if path.is_dir()}
        for word in map(str, self._words[1:]):
            top = os.path.normpath(word).partition("/")[0]
            if top in beside and top not in self.copies:
                return f"\nEach call has a folder of its own. To have {top} there: `copy: [{top}]`."
        return ""

    def _command(self) -> Command:
        """Return the command with its templates read and its placeholders checked."""
        space = self.game.space
        for name in filter(None, [*self.spec.templates, self.spec.output]):
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise NashboError(
                    f"{quote(name)} leaves the call's folder. Give a plain file name."
                )
        templates = {}
        for name, source in self.spec.templates.items():
            path = self._existing(source)
            limits.enforce(path.stat().st_size, limits.TABLE_BYTES, f"bytes in {path}", "Split it.")
            templates[name] = path.read_bytes().decode(errors="surrogateescape")

        parameters = command_parameters(self.spec.parameters, space)
        sources = {self.spec.templates[name]: text for name, text in templates.items()}
        typed = self.spec.command or []
        formats = checked_formats(typed, sources, Inputs.of(self.game), parameters)
        reals = [n for n, v in zip(space.names, space.variables, strict=True) if v.levels is None]
        return Command(
            words=[str(word) for word in self._words],
            templates=templates,
            output=self.spec.output,
            patterns={name: compile_pattern(name, text) for name, text in self.spec.read.items()},
            parameters=parameters,
            takes_seed="seed" in formats and "seed" not in (*space.declared, *parameters),
            advice=self._advice(),
            rounding={n: formats[n] for n in reals if n in formats and "" not in formats[n]},
        )
