"""What made a set of results."""

import os
import platform
import subprocess
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nashbo.simulator.sources import digest, file_digest


def source_digests() -> tuple[str, str]:
    """Return digests of the code that can change a run, and of the code that scores and shows."""
    package = Path(__file__).parents[1]
    solving = showing = ""
    for file in sorted([*package.rglob("*.py"), *package.rglob("*.html")]):
        path = file.relative_to(package).as_posix()
        if path.startswith(("experiments", "oracle", "frontend/report", "plots.py")):
            showing += file_digest(file)
        elif not path.startswith(("frontend/cli", "frontend/python", "template")):
            solving += file_digest(file)
    return digest(solving.encode()), digest(showing.encode())


def file_digests(files: Iterable[str]) -> str:
    """Return one digest of the files, since Snakemake misses an input replaced by an older one."""
    return digest("".join(file_digest(Path(file)) for file in files).encode())


def _git(*arguments: str) -> str:
    try:
        return subprocess.run(["git", *arguments], capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def provenance() -> dict[str, Any]:
    """Return the commit, the solver's digest, the machine and the versions of the packages."""
    commit = _git("rev-parse", "--verify", "--quiet", "HEAD")
    edited = _git("status", "--porcelain", "--untracked-files=no", "--", ".", ":!results")
    if commit and edited:
        commit += " with uncommitted changes"
    packages = ("nashbo", "numpy", "scipy", "GPy", "numba", "scikit-fem", "snakemake")
    return {
        "commit": commit or "none",
        "solver": source_digests()[0],
        "machine": f"{_processor()}, {os.cpu_count()} cores",
        "python": platform.python_version(),
        **{name: version(name) for name in packages},
    }
