"""The examples in the README and the docs run as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.optimize import brentq

import nashbo
from benchmarks.manual.filling import PAGES, filled
from nashbo.frontend.cli.main import app
from nashbo.frontend.study.schema import SimulatorSpec
from nashbo.game.options import Options, keys_of
from support import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{n}.md" for n in ("python", "concepts", "constraints", "trust", "questions")),
    ],
)
def test_python_examples_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code) != []


def test_the_readmes_study(tmp_path, cli):
    (tmp_path / "simulators").symlink_to(ROOT / "simulators")
    (tmp_path / "study.yaml").write_text(blocks("README.md", "yaml")[0])
    assert "Status: found" in cli("solve", tmp_path / "study.yaml", "--out", tmp_path / "o")
    x = json.loads((tmp_path / "o/result.json").read_text())["x"]
    assert x == pytest.approx({"qa": 5, "qb": 3}, abs=1e-3)


def test_the_tutorial(tmp_path, monkeypatch):
    """Its first commands and those with a redirection go through a shell. The other commands of
    nashbo run in this process."""
    (tmp_path / "fishery.py").write_text(blocks("docs/tutorial.md", "python")[0])
    (tmp_path / "fishery.yaml").write_text(blocks("docs/tutorial.md", "yaml")[0])
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    monkeypatch.setenv("PATH", path)
    monkeypatch.chdir(tmp_path)
    first, *others = blocks("docs/tutorial.md", "sh")
    for lines in (first, *"".join(others).splitlines()):
        if re.fullmatch(r"nashbo [\w .-]+", lines):
            assert not app(lines.split()[1:], standalone_mode=False)
        else:
            subprocess.run(["sh", "-ec", lines], check=True)

    # Each fleet's effort is 1 - its cost / stock, which fixes the stock.
    stock = brentq(lambda s: s - 2.718281828 ** (0.3 / s - 2), 0.2, 1)
    result = json.loads((tmp_path / "fishery/result.json").read_text())
    assert result["status"] == "found"
    assert result["x"] == pytest.approx(
        {"north": 1 - 0.1 / stock, "south": 1 - 0.2 / stock}, abs=0.02
    )
    nash, social, fees = (nashbo.load(tmp_path / name) for name in ("fishery", "social", "fees"))
    assert nash.equilibria.stable.tolist() == [True] and social.status == fees.status == "found"
    assert social.costs.sum() / nash.costs.sum() == pytest.approx(4 / 3, abs=0.07)
    assert fees.sweep.north[0] == pytest.approx(nash.x[0], abs=0.02)
    assert json.loads((tmp_path / "lab/result.json").read_text())["evaluations"] == 6


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_key_is_documented():
    text = "".join((ROOT / f"docs/{page}.md").read_text() for page in ("study", "simulators"))
    assert not [
        key for key in (*keys_of(Options), *keys_of(SimulatorSpec)) if f"`{key}`" not in text
    ]


def test_every_figure_is_that_of_the_published_results():
    for page in PAGES:
        assert filled(page.read_text()) == page.read_text(), "Run: python -m benchmarks.manual"
