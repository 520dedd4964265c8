"""The self-contained page: users' answers, the verdicts, and then every table and figure."""

from collections import Counter
from pathlib import Path
from typing import Any

from common.answers import answers
from common.catalogue import BEYOND, HELD_OUT, PAPER, SPEED, STUDIES, SUMMARY
from common.claims import paper_claims
from nashbo.experiments import read_rows, read_runs, start_job, write_page

job = start_job(globals())
folder = Path(job.output.page).parent
sections: dict[str, Any] = {
    title: {"verdicts": {}, "claims": [], "parts": []}
    for title in (SUMMARY, PAPER, HELD_OUT, BEYOND, STUDIES, SPEED)
}
seeds, found, has_truth = {}, [], False
if job.input.scores:
    runs = read_runs(job.input.scores)
    found, has_truth = answers(runs, folder), runs.relative_regret.notna().any()
    sections[PAPER]["claims"] = claims = list(paper_claims(runs))
    sections[SUMMARY]["verdicts"] = Counter(claim.verdict for claim in claims)
    seeds = {
        name: own.seed.unique().tolist() for name, own in runs.groupby("experiment", sort=False)
    }
for kind, products in (("figure", job.params.figures), ("table", job.params.tables)):
    for name, (section, title, caption) in products.items():
        part = {"anchor": f"{kind}-{name}", "title": title or name, "caption": caption}
        if kind == "table":
            part["rows"] = read_rows(folder / "tables" / f"{name}.csv")
        else:
            part["image"] = folder / "figures" / f"{name}.png"
        sections[section]["parts"].append(part)
for title in set(sections) - {SUMMARY}:  # which leads with its figure
    sections[title]["parts"].sort(key=lambda part: "image" in part)

filled = {title: parts for title, parts in sections.items() if any(parts.values())}
content = {"sections": filled, "answers": found, "has_truth": has_truth}
write_page(job.input.template, job.output, seeds, title=f"nashbo: {job.params.name}", **content)
