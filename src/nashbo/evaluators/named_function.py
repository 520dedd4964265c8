"""A Python function named in a study, and loading it."""

import importlib.util
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from nashbo.base.errors import NashboError, suggest
from nashbo.evaluators.function import describe
from nashbo.evaluators.sources import digest, module_file


@dataclass(frozen=True)
class NamedFunction:
    """`file.py:name` or `package.module:name`, relative to a folder, with its keywords."""

    reference: str
    folder: Path
    parameters: dict[str, Any]

    @property
    def module(self) -> str:
        return self.reference.rpartition(":")[0]

    @property
    def roots(self) -> list[Path]:
        """Where its own imports are looked for, before the installed packages."""
        if not self.module.endswith(".py"):
            return [self.folder, Path.cwd()]
        roots = [(self.folder / self.module).resolve().parent]
        while (roots[-1] / "__init__.py").exists():
            roots.append(roots[-1].parent)
        return roots

    @property
    def file(self) -> Path | None:
        if not self.module or not self.reference.rpartition(":")[2].isidentifier():
            raise NashboError(
                f"'{self.reference}' should read file.py:function or package.module:function."
            )
        if not self.module.endswith(".py"):
            return module_file(self.module, [*self.roots, *map(Path, sys.path)])
        if not (self.folder / self.module).is_file():
            raise NashboError(f"{self.folder / self.module} does not exist. Correct the path.")
        return (self.folder / self.module).resolve()

    def load(self) -> Callable[..., Any]:
        file, name = self.file, self.reference.rpartition(":")[2]
        sys.path[:0] = [str(root) for root in self.roots if str(root) not in sys.path]
        try:
            if self.module.endswith(".py"):
                own_name = f"{Path(self.module).stem}_{digest(str(file).encode())}"
                spec = importlib.util.spec_from_file_location(own_name, file)
                assert spec and spec.loader
                module = sys.modules[own_name] = importlib.util.module_from_spec(spec)
                # Not from cached bytecode, which can miss an edit made within the same second.
                exec(compile(Path(str(file)).read_bytes(), str(file), "exec"), vars(module))
            else:
                module = importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            hint = " Name it as package.module:function." * ("relative import" in str(error))
            raise NashboError(f"Cannot load {self.module}: {describe(error)}{hint}") from None
        function = getattr(module, name, None)
        if not callable(function):
            functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
            raise NashboError(f"{self.module} has no function '{name}'. {suggest(name, functions)}")
        try:
            inspect.signature(function).bind_partial(**self.parameters)
        except ValueError:  # compiled, with nothing to inspect
            pass
        except TypeError as error:
            known = inspect.signature(function).parameters
            unknown = [key for key in self.parameters if key not in known]
            hint = suggest(unknown[0], known) if unknown else "Check `parameters`."
            raise NashboError(
                f"{self.reference} cannot take its parameters: {error}. {hint}"
            ) from None
        return partial(function, **self.parameters)
