"""`nashbo init`: a copy of the project's own workflow, config and simulators."""

import shutil
from pathlib import Path

from nashbo.errors import NashboError

# The wheel carries these under nashbo/template; pyproject.toml lists them too.
PARTS = (
    "Snakefile",
    "workflow",
    "config",
    "simulators",
    "profiles",
    "environment.yml",
    "requirements.txt",
)

_README = """\
# A nashbo repository

```sh
snakemake --cores 8                                  # reproduce the paper, into results/paper
nashbo solve config/studies/market.yaml --out results/market
snakemake --cores 8 --configfile config/example.yaml # replicated runs of your studies
```

To start a study, copy `config/studies/market.yaml` (a Python function) or
`config/studies/heat.yaml` (a program), and run `nashbo check` on the copy.
"""
_IGNORED = ".snakemake/\n__pycache__/\nresults/\n"


def write_repository(folder: Path) -> None:
    package = Path(__file__).resolve().parents[1]
    checkout = package.parents[1]  # an editable install copies the files as they are now
    source = checkout if package.parent.name == "src" else package / "template"
    if clashes := [part for part in PARTS if (folder / part).exists()]:
        raise NashboError(f"{folder} already has {', '.join(clashes)}. Choose a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for part in PARTS:
        if (source / part).is_dir():
            shutil.copytree(
                source / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(source / part, folder / part)
    environment = folder / "environment.yml"  # here nashbo is a dependency, and not the project
    note = "# Then install nashbo itself into it, with pip."
    environment.write_text(environment.read_text().replace("      - --editable .", note))
    for name, text in (("README.md", _README), (".gitignore", _IGNORED)):
        if not (folder / name).exists():
            (folder / name).write_text(text)
