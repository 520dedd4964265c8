"""Time and memory per iteration, beside GPGame's where it was timed."""

import json
from pathlib import Path

from common.summaries import number
from nashbo.experiments import METHODS, start_job, write_table

job = start_job(globals())
rows = []
for case in (json.loads(Path(file).read_text()) for file in job.input.timings):
    peer = case["gpgame"]
    timed = isinstance(peer, float)
    rows.append(
        {
            "case": case["name"],
            "method": METHODS[case["method"]],
            "profiles": case["profiles"],
            "points": case["points"],
            "threads": case["threads"],
            **{phase: f"{seconds:.3f}" for phase, seconds in case["phases"].items()},
            "mean": f"{case['mean']:.3f}",
            "first": f"{case['first']:.3f}",
            "worst": f"{case['worst']:.3f}",
            "peak MB": round(case["peak_mb"]),
            "GPGame": number(peer, 3) if timed else peer,
            "ratio": number(peer / case["mean"]) if timed else "",
        }
    )
write_table(rows, job.output)
