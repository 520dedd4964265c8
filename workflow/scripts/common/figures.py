"""One figure, written as PNG and PDF."""

from typing import Any

from matplotlib.figure import Figure

from common.scores import METHODS
from nashbo.report.style import COLOURS


def method_style(method: str) -> dict[str, Any]:
    label = "$P_E$" if method == "pe" else METHODS[method]
    colour = "0.35" if method == "fixed_point" else COLOURS[list(METHODS).index(method)]
    # SUR often lies exactly on P_E, which is wider so that it still shows.
    return {"color": colour, "label": label, "lw": 2.6 if method == "pe" else 1.2}


def write_figure(figure: Figure, output: Any) -> None:
    figure.savefig(output.png, dpi=160)
    figure.savefig(output.pdf, dpi=300, metadata={"CreationDate": None})
