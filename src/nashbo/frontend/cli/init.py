"""`nashbo init`: a copy of the project's own workflow, config and simulators."""

import json
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.simulator.sources import digest

# The wheel carries these under nashbo/template; pyproject.toml lists them too.
CODE = ("Snakefile", "workflow")
SETTINGS = ("profiles", "environment.yml", "requirements.txt")
PARTS = (*CODE, *SETTINGS, "config", "simulators")

_README = """\
# A nashbo repository

```sh
nashbo solve config/studies/market.yaml --out results/market  # one study
snakemake --cores 8 --configfile config/example.yaml          # your studies, on several seeds
snakemake --cores 8                                           # the paper, into results/paper
```

To start a study, copy `config/studies/market.yaml` (a Python function) or
`config/studies/heat.yaml` (a program), and run `nashbo check` on the copy.
"""
_IGNORED = ".snakemake/\n__pycache__/\nresults/\n"
WRITTEN = "workflow/written.json"  # lets an update tell which files the user has edited


def template(parts: tuple[str, ...] = PARTS) -> dict[str, Path]:
    """Return the source of each file of the template, by its path in a repository."""
    package = Path(__file__).resolve().parents[2]
    # An editable install copies the checkout's files as they are now.
    root = package.parents[1] if package.parent.name == "src" else package / "template"
    paths = [path for part in parts for path in [root / part, *(root / part).rglob("*")]]
    files = [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(root).as_posix(): path for path in sorted(files)}


def content(source: Path) -> bytes:
    """Return a template file's bytes for a user's repository, where nashbo is a dependency."""
    note = b"# Then install nashbo itself into it, with pip."
    return source.read_bytes().replace(b"      - --editable .", note)


def fingerprint(data: bytes) -> str:
    """Return a digest of a file's bytes that is the same for either kind of line ending."""
    return digest(data.replace(b"\r\n", b"\n"))


def write_files(folder: Path, files: dict[str, Path]) -> None:
    """Copy the given files into `folder`, and record every template file's fingerprint there."""
    for name, source in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content(source))
        (folder / name).chmod(source.stat().st_mode | 0o200)  # writable by its owner
    written = {name: fingerprint(content(source)) for name, source in template().items()}
    (folder / WRITTEN).write_text(json.dumps({"format": 1, "files": written}, indent=1) + "\n")


def write_repository(folder: Path) -> None:
    if clashes := [part for part in PARTS if (folder / part).exists()]:
        raise NashboError(
            f"{folder} already has {', '.join(clashes)}. Choose a new folder, or add --update."
        )
    write_files(folder, template())
    for name, text in (("README.md", _README), (".gitignore", _IGNORED)):
        if not (folder / name).exists():
            (folder / name).write_text(text)
