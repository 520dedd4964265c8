"""Replacing each `<!-- figures: NAME -->` block of a page by what the function NAME returns."""

import re
from pathlib import Path

from benchmarks.manual import accuracy, paper, speed

_ROOT = Path(__file__).parents[2]
PAGES = [_ROOT / "README.md", *sorted(_ROOT.glob("docs/*.md"))]
_BLOCK = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_WRITERS = vars(accuracy) | vars(paper) | vars(speed)


def _block(match: re.Match[str]) -> str:
    try:
        text = _WRITERS[match[2]]()
    except FileNotFoundError:
        text = "These figures have not been published."
    return f"{match[1]}{text}\n{match[3]}"


def filled(text: str) -> str:
    return _BLOCK.sub(_block, text)
