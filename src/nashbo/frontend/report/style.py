"""The look of every figure."""

import base64
import io
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from nashbo.base.arrays import Array
from nashbo.frontend.report.numbers import shown
from nashbo.game.variables import Choice, Integer, Variable

# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
ESTIMATE = COLOURS[1]
_PLAYER_COLOURS = [colour for colour in COLOURS if colour != ESTIMATE]
_LEGEND_ENTRY = 1.2  # inches
CLOSED: dict[str, Any] = {"color": "0.88", "linewidth": 0, "zorder": 0}
_LOOK = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
}
_FILE_SETTINGS = ("savefig.", "pdf.", "pgf.", "ps.", "svg.")
# Settings are the whole process's, so threads that overlapped would restore each other's.
_settings_lock = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """Apply nashbo's look in place of the user's settings, except those for writing files."""
    with _settings_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        settings = matplotlib.rcParams  # to read them all would choose the user's backend
        writers = {key: settings[key] for key in settings if key.startswith(_FILE_SETTINGS)}
        with matplotlib.style.context(["default", _LOOK]), matplotlib.rc_context(writers):
            yield


class _HouseFigure(Figure):
    """A figure that draws in the house style, since ticks and fonts are chosen only at drawing."""

    def draw(self, renderer: Any) -> None:
        with house_style():
            super().draw(renderer)


def save(figure: Figure, target: Any, **keywords: Any) -> None:
    """Write one of nashbo's own files, in which none of the user's settings has a say."""
    with _settings_lock, matplotlib.style.context(["default", {"pdf.fonttype": 42}]):
        figure.savefig(target, **keywords)


def colour_of(player: int) -> str:
    """Return a player's colour, which is the same in every figure."""
    return _PLAYER_COLOURS[player % len(_PLAYER_COLOURS)]


def literal(text: object) -> str:
    """Return a user's text, escaped so that it is not read as maths or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def panels(
    count: int, per_row: int = 3, size: tuple[float, float] = (3.2, 2.6)
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` axes, in rows. `size` is one panel's, in inches."""
    columns = min(count, per_row)
    rows = math.ceil(count / columns)
    figure = _HouseFigure(figsize=(size[0] * columns, size[1] * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def mark_values(axes: Axes, axis: str, variable: Variable) -> None:
    """Scale and label the "x" or "y" axis, along which a variable's codes are drawn."""
    if isinstance(variable, Choice):
        labels = [literal(shown(value))[:14] for value in variable.values]
        rotation = 45 if variable.levels > 4 and axis == "x" else 0
        getattr(axes, f"set_{axis}ticks")(range(variable.levels), labels, rotation=rotation)
    elif isinstance(variable, Integer):
        getattr(axes, f"{axis}axis").set_major_locator(MaxNLocator(6, integer=True))
    elif variable.log:
        getattr(axes, f"set_{axis}scale")("log")


def draw_band(axes: Axes, along: Variable, codes: Array, curves: Array, colour: Any) -> None:
    """Draw `curves` (3 × codes): a mean and its interval's ends. Choices are not joined."""
    mean, *ends = curves
    band: dict[str, Any] = {"color": colour, "alpha": 0.25, "label": "95% interval"}
    if isinstance(along, Choice) or len(codes) == 1:
        axes.vlines(codes, *ends, linewidth=8, **band)
        axes.plot(codes, mean, "o", markersize=4, color=colour, label="mean")
    else:
        axes.fill_between(codes, *ends, linewidth=0, **band)
        axes.plot(codes, mean, ".-", markersize=3, color=colour, label="mean")


def legend_below(figure: Figure, columns: int = 6) -> None:
    """Add one legend for all the panels, below the figure."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = min(columns, max(1, int(figure.get_figwidth() / _LEGEND_ENTRY)))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def png_uri(image: Figure | bytes) -> str:
    if isinstance(image, Figure):
        buffer = io.BytesIO()
        save(image, buffer, format="png", dpi=130)
        image = buffer.getvalue()
    return "data:image/png;base64," + base64.b64encode(image).decode()
