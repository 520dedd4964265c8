"""What a workflow may import: running, scoring and showing experiments. See docs/experiments.md."""

from typing import Any

from nashbo.base.lazy import public_name

_MODULES = {
    "config": "load_config read_config",
    "figures": "figure method_style",
    "job": "start_job solve_runs",
    "page": "write_page",
    "provenance": "file_digests source_digests",
    "replay": "predict replay_sur",
    "scores": "METHODS read_runs",
    "scoring": "score_runs",
    "tables": "read_rows write_table",
    "timing": "time_case",
}
__all__ = " ".join(_MODULES.values()).split()


def __getattr__(name: str) -> Any:
    return public_name(__name__, name, _MODULES)
