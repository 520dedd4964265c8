"""A Python function named in a study, and loading it."""

import atexit
import importlib.util
import inspect
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from nashbo.base.errors import NashboError, suggest
from nashbo.simulator.function import describe, with_parameters
from nashbo.simulator.sources import digest, module_file

_LOADED = weakref.WeakSet[ModuleType]()  # from files, which the next such file may replace


@cache
def _alias_folder(name: str, file: Path) -> Path:
    """Return a temporary folder from which a child process can import the file as `name`."""
    folder = Path(tempfile.mkdtemp(prefix="nashbo-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / f"{name}.py").write_text(
        f"__file__ = {str(file)!r}\nexec(compile(open(__file__, 'rb').read(), __file__, 'exec'))\n"
    )
    return folder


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
        """The folders searched for the function's imports, before the installed packages."""
        if not self.module.endswith(".py"):
            return [self.folder, Path.cwd()]
        roots = [(self.folder / self.module).resolve().parent]
        while (roots[-1] / "__init__.py").exists():
            roots.append(roots[-1].parent)
        return roots

    @property
    def file(self) -> Path | None:
        """The function's source file, or None if its dotted module is not found."""
        if not self.module or not self.reference.rpartition(":")[2].isidentifier():
            raise NashboError(
                f"'{self.reference}' should read file.py:function or package.module:function."
            )
        if not self.module.endswith(".py"):
            return module_file(self.module, [*self.roots, *map(Path, sys.path)])
        if not (self.folder / self.module).is_file():
            raise NashboError(f"{self.folder / self.module} does not exist. Correct the path.")
        return (self.folder / self.module).resolve()

    def _run_file(self, file: Path) -> ModuleType:
        """Run the file, and return it as a module with the name that another process would import.

        A pool's workers and Numba's cache both find a function again by its module's name. If that
        name is taken, the module gets a private name.
        """
        name = ".".join(file.relative_to(self.roots[-1]).with_suffix("").parts)
        private = f"{Path(self.module).stem.replace('.', '_')}_{digest(str(file).encode())}"
        loaded = sys.modules.get(name)
        if loaded and loaded not in _LOADED and getattr(loaded, "__file__", None) == str(file):
            return loaded
        top_name = name.partition(".")[0]
        top = sys.modules.get(top_name)
        is_free = (
            top is None
            or top in _LOADED
            or str(file.parents[name.count(".") - 1]) in getattr(top, "__path__", ())
        )
        if not is_free or "." in file.stem or top_name in sys.stdlib_module_names:
            name = private
            sys.path.append(str(_alias_folder(name, file)))
        spec = importlib.util.spec_from_file_location(name, file)
        assert spec and spec.loader
        # Caches that format 2 left behind have the private name.
        module = sys.modules[name] = sys.modules[private] = importlib.util.module_from_spec(spec)
        _LOADED.add(module)
        # Not from cached bytecode, which can miss an edit made within the same second.
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
        return module

    def load(self) -> Callable[..., Any]:
        """Import the function, and return it with its parameters fixed."""
        file = self.file
        name = self.reference.rpartition(":")[2]
        roots = [str(root) for root in self.roots]
        sys.path[:] = [*roots, *(place for place in sys.path if place not in roots)]
        try:
            if self.module.endswith(".py"):
                module = self._run_file(Path(str(file)))
            else:
                module = importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            hint = " Name it as package.module:function." if "relative import" in str(error) else ""
            raise NashboError(f"Cannot load {self.module}: {describe(error)}{hint}") from None
        function = getattr(module, name, None)
        if not callable(function):
            functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
            raise NashboError(f"{self.module} has no function '{name}'. {suggest(name, functions)}")
        return with_parameters(function, self.parameters, self.reference)
