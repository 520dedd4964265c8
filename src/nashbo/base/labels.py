"""Matching the labels that a value carries to the names of players and variables."""

from collections.abc import Iterable


def numbered(name: str, size: int) -> list[str]:
    """Return `size` numbered names: eta gives eta1, eta2 and so on, and u1 gives u1_1, u1_2."""
    separator = "_" if name[-1].isdigit() else ""
    return [f"{name}{separator}{k}" for k in range(1, size + 1)]


def find_label(labels: Iterable[str], names: list[str]) -> str | None:
    """Return the first name that is a label, else the only label equal but for case, else None."""
    if exact := [name for name in names if name in labels]:
        return exact[0]
    alike = [label for label in labels if label.casefold() in map(str.casefold, names)]
    return alike[0] if len(alike) == 1 else None
