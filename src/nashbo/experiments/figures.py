"""One figure, written as PNG and PDF."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashbo.experiments.scores import METHODS
from nashbo.frontend.report.style import COLOURS, house_style, legend_below, panels, save

_GREYS = {"fixed_point": "0.6", "paper_fixed_point": "0.15"}


def method_style(method: str) -> dict[str, Any]:
    """Return the Matplotlib keywords for a method's line."""
    label = "$P_E$" if method == "pe" else METHODS[method]
    colour = _GREYS.get(method) or COLOURS[list(METHODS).index(method)]
    # SUR often lies exactly on P_E, which is wider so that it still shows.
    return {"color": colour, "label": label, "lw": 2.6 if method == "pe" else 1.2}


@contextmanager
def figure(
    output: Any, count: int, size: tuple[float, float], per_row: int = 3
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield a figure and its panels to draw on, then add one legend and write the files."""
    with house_style():
        drawing, all_axes = panels(count, per_row, size)
        yield drawing, all_axes
        legend_below(drawing, columns=7)
        save(drawing, output.png, dpi=160)
        save(drawing, output.pdf, dpi=300, metadata={"CreationDate": None})
