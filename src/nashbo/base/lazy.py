"""Names that load on first use, so that a command or a job starts at once."""

from importlib import import_module
from typing import Any


def public_name(package: str, name: str, modules: dict[str, str]) -> Any:
    """Import a package's public object. `modules` maps each module to its names, between spaces."""
    for module, names in modules.items():
        if name in names.split():
            return getattr(import_module(f"{package}.{module}"), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def by_path(path: str) -> Any:
    """Import and return the object that the catalogue names as `folder.module:name`."""
    module, name = path.split(":")
    return getattr(import_module(f"nashbo.{module}"), name)
