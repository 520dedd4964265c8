"""The self-contained page: the verdicts, then every table and figure."""

import csv
import json
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PackageLoader

from common.catalogue import BEYOND, PAPER, SPEED, STUDIES
from common.claims import own_targets, paper_claims
from common.job import start_job
from common.provenance import provenance
from common.scores import read_runs
from nashbo.report.style import png_uri

job = start_job(globals())
folder, template = Path(job.output.page).parent, Path(job.input.template)
sections: dict[str, Any] = {
    title: {"claims": [], "tables": [], "figures": []} for title in (PAPER, BEYOND, STUDIES, SPEED)
}
facts, seeds = provenance(), {}
if job.input.scores:
    runs = read_runs(job.input.scores)
    sections[PAPER]["claims"] = list(paper_claims(runs))
    sections[BEYOND]["claims"] = list(own_targets(runs))
    seeds = {
        name: own.seed.unique().tolist() for name, own in runs.groupby("experiment", sort=False)
    }
for name, (section, caption) in job.params.tables.items():
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        sections[section]["tables"].append((caption, list(csv.reader(file))))
for name, (section, caption) in job.params.figures.items():
    image = png_uri((folder / "figures" / f"{name}.png").read_bytes())
    sections[section]["figures"].append((caption, image))

loaders = [FileSystemLoader(template.parent), PackageLoader("nashbo.report")]
page = Environment(loader=ChoiceLoader(loaders), autoescape=True).get_template(template.name)
text = page.render(
    title=f"nashbo: {job.params.name}",
    sections={title: parts for title, parts in sections.items() if any(parts.values())},
    paper=PAPER,
    provenance=facts,
    seeds=seeds,
)
Path(job.output.page).write_text(text, encoding="utf-8")
lines = (
    f" {json.dumps(key)}: {json.dumps(value)}" for key, value in {**facts, "seeds": seeds}.items()
)
Path(job.output.provenance).write_text("{\n" + ",\n".join(lines) + "\n}\n")
