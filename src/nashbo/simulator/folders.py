"""The folder in which one call works."""

import os
import shutil
import stat
from collections.abc import Mapping
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.simulator.outcome import disk_full

_NO_ROOM = ("No space left on device", "Disk quota exceeded")
_NEARLY_FULL = 1_000_000  # bytes


def _copy(source: Path, target: Path, top: Path) -> None:
    """Copy a file or a folder that lies under `top`, the root of what is being copied.

    A link stays a link if it leads to nothing yet, or to a place under `top`. Any other link is
    replaced by a copy of its destination, so that no call writes to the original.
    """
    if source.is_symlink():
        aim = Path(os.path.realpath(source))
        if aim.is_relative_to(top):
            target.symlink_to(os.path.relpath(aim, source.parent))
        elif not aim.exists():
            target.symlink_to(source.readlink())
        elif top.is_relative_to(aim):
            raise NashboError(
                f"copy: the link {source} leads to a folder that holds it. Remove it."
            )
        else:
            _copy(aim, target, aim)
        return
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for entry in source.iterdir():
            if (target / entry.name).is_symlink():  # from an earlier entry of `copy`
                (target / entry.name).unlink()
            _copy(entry, target / entry.name, top)
    else:
        shutil.copy2(source, target)
        target.chmod(target.stat().st_mode | stat.S_IWUSR)  # the original may be read-only


def _attempts(folder: Path) -> list[Path]:
    """Return the folders of a call's attempts so far, followed by the folder for the next."""
    folders = [folder]
    while folders[-1].exists():
        folders.append(folder.with_name(f"{folder.name}.{len(folders) + 1}"))
    return folders


def latest_folder(folder: Path) -> Path:
    return _attempts(folder)[-2] if folder.exists() else folder


def fresh_folder(folder: Path, copies: Mapping[str, Path]) -> Path:
    """Create and return the folder for a call's next attempt, with each source copied in by name.

    The folder of an interrupted attempt is left in place.
    """
    candidate = _attempts(folder)[-1]
    for source in copies.values():
        if candidate.resolve().is_relative_to(source.resolve()):
            raise NashboError(f"copy: {source} holds the run itself. Keep the run elsewhere.")
    try:
        candidate.mkdir(parents=True)
        for name, source in copies.items():
            target = candidate / name
            target.parent.mkdir(parents=True, exist_ok=True)
            _copy(source.resolve(), target, source.resolve())
    except OSError as error:
        raise cannot_work(candidate, error) from None
    return candidate


def cannot_work(folder: Path, error: OSError) -> NashboError:
    return NashboError(
        f"Cannot work in {folder}: {error.strerror or error}. The calls before are safe. "
        "Mend that, and run the same command to resume."
    )


def tail(path: Path, size: int) -> str:
    """Return the last `size` bytes of the file as stripped text."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace").removeprefix("\ufeff").strip()


def raise_if_disk_full(cause: str, folder: Path) -> None:
    """Raise if a call's failure is more likely the disk's than the point's."""
    blames_disk = any(words in cause for words in _NO_ROOM)
    if blames_disk or shutil.disk_usage(folder).free < _NEARLY_FULL:
        raise disk_full()
