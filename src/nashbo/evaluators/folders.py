"""The folder in which one call works."""

import shutil
import stat
from collections.abc import Mapping
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.evaluators.outcome import disk_full

_NO_ROOM = ("No space left on device", "Disk quota exceeded")
_NEARLY_FULL = 1_000_000  # bytes


def fresh_folder(folder: Path, copies: Mapping[str, Path]) -> Path:
    """With a copy of each source under its name. An interrupted attempt's is left in place."""
    attempt, candidate = 1, folder
    while candidate.exists():
        attempt += 1
        candidate = folder.with_name(f"{folder.name}.{attempt}")
    for source in copies.values():
        if candidate.resolve().is_relative_to(source.resolve()):
            raise NashboError(f"copy: {source} holds the run itself. Keep the run elsewhere.")
    try:
        candidate.mkdir(parents=True)
        for name, source in copies.items():
            (target := candidate / name).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copy2(source, target)
            for path in [target, *target.rglob("*")]:  # the original may be read-only
                path.chmod(path.stat().st_mode | stat.S_IWUSR)
    except OSError as error:
        raise cannot_work(candidate, error) from None
    return candidate


def cannot_work(folder: Path, error: OSError) -> NashboError:
    return NashboError(
        f"Cannot work in {folder}: {error.strerror or error}. The calls before are safe. "
        "Mend that, and run the same command to resume."
    )


def tail(path: Path, size: int) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace").removeprefix("\ufeff").strip()


def raise_if_disk_full(cause: str, folder: Path) -> None:
    """Raise if a call's failure is more likely the disk's than the point's."""
    said = any(words in cause for words in _NO_ROOM)
    if said or shutil.disk_usage(folder).free < _NEARLY_FULL:
        raise disk_full()
