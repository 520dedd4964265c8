"""One figure, written as PNG and PDF."""

from typing import Any

from matplotlib.figure import Figure

from common.scores import METHODS
from nashbo.report.style import COLOURS


def method_style(method: str) -> dict[str, Any]:
    label = "$P_E$" if method == "pe" else METHODS[method]
    return {"color": COLOURS[list(METHODS).index(method)], "label": label}


def write_figure(figure: Figure, output: Any) -> None:
    figure.savefig(output.png, dpi=160)
    figure.savefig(output.pdf, dpi=300, metadata={"CreationDate": None})
