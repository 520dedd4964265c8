"""The workflow's settings, read again from its config files.

Snakemake reads them as YAML 1.1, in which 1e-3 is text and 2:00:00 is 7200.
"""

from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

from nashbo.experiments import read_config


def _changes(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    changes = {key: value for key, value in after.items() if value != before.get(key, ...)}
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(before.get(key), dict):
            changes[key] = _changes(before[key], value)
    return changes


def read_settings(files: list[str | Path], config: dict[str, Any]) -> dict[str, Any]:
    """The files merged in order, and then what `--config` has changed in Snakemake's `config`."""
    settings, as_snakemake_read = dict[str, Any](), dict[str, Any]()
    for file in files:
        update_config(settings, read_config(file))
        update_config(as_snakemake_read, yaml.safe_load(Path(file).read_bytes()))
    update_config(settings, _changes(as_snakemake_read, config))
    return settings
