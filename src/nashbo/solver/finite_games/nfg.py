"""Gambit's file format for games in strategic form."""

import re
from collections.abc import Sequence

import numpy as np

from nashbo.base.arrays import Array


def _labels(names: Sequence[str]) -> str:
    """Return the names as a list for Gambit: distinct, in printable ASCII, with single spaces."""
    plain = [re.sub(r"[\x00-\x1f\x7f]", " ", name) for name in names]
    plain = [" ".join(name.encode("ascii", "xmlcharrefreplace").decode().split()) for name in plain]
    plain = [name.replace("\\", "/").replace('"', "'") or "-" for name in plain]
    if len(set(plain)) < len(plain):
        plain = [f"{number}: {name}" for number, name in enumerate(plain, 1)]
    return "{ " + " ".join(f'"{name}"' for name in plain) + " }"


def nfg_text(tables: Array, players: Sequence[str], actions: Sequence[Sequence[str]]) -> str:
    """Return the text of an .nfg file, from costs (players × the grid's shape) and the names of the
    players and their actions. Gambit's players maximise, so the payoffs are the costs negated."""
    header = f'NFG 1 R "nashbo" {_labels(players)}\n{{ {" ".join(map(_labels, actions))} }}\n""\n\n'
    rows = (0.0 - tables.T).reshape(-1, len(tables))  # the first player's action changes fastest
    lines = (" ".join(np.format_float_positional(v, trim="-") for v in row) for row in rows)
    return header + "\n".join(lines) + "\n"
