"""`nashbo init --update`: this release's workflow, in a repository that an earlier one wrote."""

import json
from itertools import count
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.frontend.cli.init import (
    CODE,
    SETTINGS,
    WRITTEN,
    content,
    fingerprint,
    template,
    write_files,
)


def _as_written(folder: Path) -> dict[str, str]:
    """Return the fingerprint that each of the workflow's files had when nashbo wrote it. Without
    that record, every file that differs from this release's counts as edited."""
    record = folder / WRITTEN
    if not record.exists():
        return {}
    try:
        stored = json.loads(record.read_bytes())
        files = dict(stored["files"]) if stored["format"] == 1 else None
    except (ValueError, KeyError, TypeError):
        files = None
    if files is None:
        raise NashboError(
            f"{record} is damaged, or from a newer nashbo. Upgrade nashbo; or delete that file, "
            "and every file that differs from this release's will be saved aside."
        )
    parts = {name: Path(name).parts for name in files if name}
    return {n: files[n] for n, p in parts.items() if p[0] in CODE + SETTINGS and ".." not in p}


def update_repository(folder: Path) -> str:
    """Replace the workflow in `folder` with this release's, and return a message that says so.
    Files that the user edited are first saved aside, so that even an interruption loses none."""
    new = template(CODE + SETTINGS)
    if not all((folder / "workflow" / part).is_dir() for part in ("rules", "scripts/common")):
        raise NashboError(f"{folder} holds no workflow of nashbo's. To write one, drop --update.")
    if (folder / "src/nashbo").is_dir() or new["Snakefile"].parent.samefile(folder):
        raise NashboError(f"{folder} is nashbo's own source. Update it with git.")

    before = _as_written(folder)
    after = {name: fingerprint(content(source)) for name, source in new.items()}
    present = [name for name in sorted({*before, *after}) if (folder / name).is_file()]
    now = {name: fingerprint((folder / name).read_bytes()) for name in present}
    edited = [name for name in present if now[name] not in (before.get(name), after.get(name))]
    # A setting, such as a cluster's account, stays in force unless this release changed its file.
    settings = [n for n in edited if n.startswith(SETTINGS) and before.get(n) == after.get(n)]
    saved = [name for name in edited if name not in settings]
    stale = [name for name in present if name not in settings and now[name] != after.get(name)]
    missing = [name for name in after if name not in present]

    numbered_folders = (folder / "earlier_workflow" / str(n) for n in count(1))
    aside = next(path for path in numbered_folders if not path.exists())
    for name in saved:
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        (aside / name).write_bytes((folder / name).read_bytes())
    for name in stale:
        (folder / name).unlink()
    write_files(folder, {name: new[name] for name in [*stale, *missing] if name in new})

    state = "is now up to date" if stale or missing else "was already up to date"
    lines = [f"The workflow in {folder.resolve()} {state}."]
    if saved:
        lines.append(f"You had edited these. Your versions are now in {aside}:")
        lines += [f"  {name}" for name in saved]
    if settings:
        lines.append("You had edited these settings, and they stay as they are:")
        lines += [f"  {name}" for name in settings]
    return "\n".join(lines)
