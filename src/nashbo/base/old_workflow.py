"""Stopping a workflow that nashbo 0.1.0 wrote, whose scripts import modules that have moved."""

import shlex
import sys
from pathlib import Path

# The modules of 0.1.0 through which its workflow's imports pass first.
_MOVED = {"errors", "options", "arrays", "columns", "game", "journal", "calls", "loop", "run"}


class _MovedModuleFinder:
    """Python asks this last, so it sees only modules that do not exist."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        package, module = name.partition(".")[::2]
        scripts = Path(getattr(sys.modules.get("common"), "__file__", None) or "").parent.parent
        if package == "nashbo" and module in _MOVED and scripts.match("workflow/scripts"):
            folder = shlex.quote(str(scripts.parents[1]))
            sys.exit(
                f"error: an older nashbo wrote this workflow. Run: nashbo init --update {folder}"
            )


def notice_old_workflows() -> None:
    if "common" in sys.modules:  # the workflow's own package, which imports nashbo
        sys.meta_path.append(_MovedModuleFinder)
