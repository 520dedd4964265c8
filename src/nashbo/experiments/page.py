"""A workflow's self-contained page."""

import json
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PackageLoader

from nashbo.experiments.provenance import provenance
from nashbo.frontend.report.display import with_code
from nashbo.frontend.report.style import png_uri


def write_page(template: str, output: Any, seeds: dict[str, list[int]], **content: Any) -> None:
    """Fill the template into `output.page`, and write the provenance to `output.provenance`."""
    loaders = [FileSystemLoader(Path(template).parent), PackageLoader("nashbo.frontend.report")]
    facts = provenance()
    pages = Environment(loader=ChoiceLoader(loaders), autoescape=True)
    pages.filters["with_code"] = with_code
    pages.filters["png"] = lambda file: png_uri(Path(file).read_bytes())
    text = pages.get_template(Path(template).name).render(content, provenance=facts, seeds=seeds)
    Path(output.page).write_text(text, encoding="utf-8")
    lines = (f" {json.dumps(k)}: {json.dumps(v)}" for k, v in {**facts, "seeds": seeds}.items())
    Path(output.provenance).write_text("{\n" + ",\n".join(lines) + "\n}\n")
