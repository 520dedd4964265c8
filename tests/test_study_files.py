import functools
import itertools
import json
import operator
import subprocess
import sys
import textwrap

import jsonschema
import pytest
import yaml

from nashbo import NashboError
from nashbo.frontend.study.schema import (
    ExecutorSpec,
    PlayerSpec,
    SimulatorSpec,
    StudySpec,
    VariableSpec,
    json_schema,
)
from nashbo.frontend.study.study import Study
from nashbo.frontend.study.yaml_reader import read_yaml
from nashbo.game.options import keys_of, validated
from support import ROOT, command, write_study

STUDY = """\
# réglage
simulator: {python: model.py:costs}
players:
  - {name: no, actions: 5, variables: {y: {min: 1e-3, max: 1, log: true}}}
  - {name: 2, actions: 3, variables: {on: {choices: [yes, no, 010]}}}
budget: 1e2
"""
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9}]\n" for k in range(1, 12))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.py").write_text("def costs(x, scale=1):\n    raise SystemExit\n")
    return tmp_path / "study.yaml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_means_what_it_looks_like_in_any_encoding(encoding, path, cli):
    path.write_bytes(STUDY.replace("\n", "\t\r\n").encode(encoding))
    game = Study(path).game
    assert (game.names, game.space.names) == (["no", "2"], ["y", "on"])
    assert game.space.variables[0].min == 0.001
    assert game.space.variables[1].values == ("yes", "no", "010")
    printed = cli("check", path)
    assert "15 profiles" in printed and "at most 100: 6 for the initial design" in printed


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "bugdet", "bugdet: unknown key. Did you mean 'budget'"),
        ("actions: 3", "action: 3", r"players\[1\].action: unknown key. Did you mean 'actions'"),
        ("max: 1", "mx: 1", r"players\[0\].variables.y.mx: unknown key. Did you mean 'max'"),
        ("max: 1, ", "", "give both min and max"),
        ("max: 1", "max: 0", "variable y: min .* is above max"),
        ("1e2", "many", "budget: should be a valid integer"),
        ("1e2", "9\nbudget: 8", "line 7: 'budget' is set twice"),
        ("1e2", "9\nformat: 5", "newer nashbo"),
        ("1e2", "9\ndata: gone.csv", "Cannot read .*gone.csv"),
        ("  - {name: 2", "\t- {name: 2", "line 5: YAML does not take tabs"),
        ("model.py:costs", "model.py:cost", "Did you mean 'costs'"),
        ("model.py:costs", "gone.py:costs", "gone.py does not exist"),
        ("model.py:costs", "model.py:costs, parameters: {scal: 2}", "Did you mean 'scale'"),
        ("python: model.py:costs", "command: [echo, {y}]", "nor a template has {on}"),
        ("python: model.py:costs", 'command: [echo, "{y}", "{onn}"]', "Did you mean 'on'"),
        ("python: model.py:costs", 'command: [./model.py, "{y}", "{on}"]', "chmod"),
        ("python: model.py:costs", "command: [echo], templates: {../x: model.py}", "leaves"),
        ("min: 1e-3, max: 1", "min: 0,5, max: 2,5", "line 4: .* Write 0.5 for 0,5"),
        ("min: 1e-3, max: 1", "min: 1, max: 1e9, step: 1e-9", "too many points: the limit"),
        ("1e2", "9\ntolerance: 0,5", "tolerance: has a comma in a number. Write 0.5"),
        ("1e2", "9\nconstraints: [max(y, 1) <= 5]", "split the constraint .* Put quotes"),
        ("1e2", "9\nconstraints: [y <= 2,5]", "Write 2.5 for 2,5"),
        ("1e2", "9\nconstraints:\n  - y <= 1,500", "Write 1.5 or 1500 for 1,500"),
        ("yes, no, 010", "0,5, 1,7", "line 5: 0,5 could be one value or two. Write 0.5"),
        ("1e2", "9\nconstraints:\n  - max(0,5, y) <= 1", "0,5 could be one value or two"),
        ("1e2", "9\nconstraints: [y <= 5%]", "Write 0.05 for 5%"),
        ("1e2", f"9\nconstraints: [&c {'y<=' * 500}1, *c, *c]", "1,500 comparisons"),
        ("1e2", "[" * 5000, "nested more than 30"),
        ("1e2", "&a [*a]", "alias refers"),
        ("1e2", "!!python/object/apply:os.getcwd []", "constructor"),
        ("# réglage", BOMB, "counting aliases"),
        ("# réglage", "#" * 6_000_000, "bytes in"),
        (STUDY, "", "needs the keys"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(old, new, words, path, cli):
    path.write_text(STUDY.replace(old, new))
    with pytest.raises(NashboError, match=words):
        cli("check", path)


def test_check_shows_what_was_read_and_points_out_likely_slips(path, cli):
    study = """\
        players:
          - {name: a, variables: {c: {choices: [0, 5, 1, 7]}, w: {min: 0, max: 1, size: 3}}}
          - {name: b, variables: {n: {min: 1, max: 9, integer: true, step: 2}, k: {choices: [1,2]}}}
        constraints: [w0 <= 1, e^w1 <= 9]
        budget: 20
    """
    path.write_text(textwrap.dedent(study))
    printed = " ".join(cli("check", path).split())
    assert (
        "c one of 0, 5, 1, 7 w1 to w3 0 to 1 n whole numbers from 1 to 9, in steps of 2" in printed
    )
    assert "w has w1 to w3" in printed and "exp(x) for e^x" in printed
    path.write_text(textwrap.dedent(study).replace("w0 <= 1", "'w[0] <= 1'"))
    with pytest.raises(NashboError, match="Write w1 to w3"):
        cli("check", path)


def test_dates_codes_and_clock_times_stay_as_they_were_typed(path):
    path.write_text(
        "k: &k [2024-01-31, 007, 0x1F, 2:00:00, =, on, 1_000, 1e-3, ~]\nm: {<<: {j: *k}}"
    )
    typed = ["2024-01-31", "007", "0x1F", "2:00:00", "=", "on", 1000, 0.001, None]
    assert read_yaml(path) == {"k": typed, "m": {"j": typed}}


def test_a_file_that_is_read_again_shows_its_edits_and_not_its_readers(tmp_path):
    (path := tmp_path / "a.yaml").write_text("k: [1]")
    read_yaml(path)["k"].append(2)
    assert read_yaml(path) == {"k": [1]}
    path.write_text("k: [3]")
    assert read_yaml(path) == {"k": [3]}


def test_an_error_has_no_traceback(tmp_path):
    ended = command("solve", tmp_path / "gone.yaml", "--out", tmp_path / "o")
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert ended.stderr.startswith("error: Cannot read")


def test_checking_a_study_loads_no_heavy_library():
    code = "import sys; from nashbo.frontend.cli.main import app\n"
    code += "app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    arguments = [sys.executable, "-c", code, "check", ROOT / "config/studies/market.yaml"]
    loaded = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.split()
    assert not {"GPy", "numba", "matplotlib", "scipy.spatial"} & set(loaded)


def test_the_published_schema_is_current_and_takes_every_shipped_study():
    schema = json.loads((ROOT / "workflow/schemas/study.schema.json").read_text())
    assert schema == json_schema()
    validator = jsonschema.validators.validator_for(schema)(schema)
    for path in ROOT.glob("config/studies/**/*.yaml"):
        validator.validate(read_yaml(path))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"budget": 5, "bugdet": 5}, schema)


def schema_keys(node):
    if isinstance(node, list):
        return set().union(*map(schema_keys, node))
    if not isinstance(node, dict):
        return set()
    named = ("properties", "$defs", "patternProperties")
    inner = [list(v.values()) if k in named else v for k, v in node.items() if k != "default"]
    return set(node) | schema_keys(inner)


def test_the_schema_has_only_keywords():
    annotations = {"$schema", "$defs", "title", "description", "default"}
    assert schema_keys(json_schema()) <= annotations | set(
        jsonschema.Draft202012Validator.VALIDATORS
    )


VALUES = [None, True, "no", -1, 0, 1, 3.0, 0.5, 300, 10**7, "3", "0", "0.5%", "1:00:00", "ks", "x"]
VALUES += [[], [1, 2], ["x"], {}, {"x": "y"}, {"dask": "x"}, {"slurm": {"time": 5}}]


@pytest.mark.parametrize(
    ("model", "place"),
    [
        (StudySpec, []),
        (SimulatorSpec, ["simulator"]),
        (ExecutorSpec, ["executor"]),
        (PlayerSpec, ["players", 0]),
        (VariableSpec, ["players", 0, "variables", "x"]),
    ],
)
def test_the_schema_and_the_validator_agree(model, place, tmp_path):
    schema = jsonschema.Draft202012Validator(json_schema())
    path = write_study(tmp_path, {"python": "m.py:f"}, executor={"slurm": {}})
    text, disputed = path.read_text(), []
    for key, value in itertools.product([*keys_of(model), "unknown"], [*VALUES, ...]):
        block = functools.reduce(operator.getitem, place, content := yaml.safe_load(text))
        block.pop(key, None)
        block |= {} if value is ... else {key: value}
        path.write_text(json.dumps(content))
        try:
            is_valid = bool(validated(StudySpec, read_yaml(path)))
        except NashboError:
            is_valid = False
        # No schema can bound a number in quotes from above.
        is_out_of_reach = value == "3" and key in (
            "format",
            "stop_probability",
            "simulation_points",
        )
        if schema.is_valid(content) != is_valid and not is_out_of_reach:
            disputed.append((key, value, is_valid))
    assert not disputed


@pytest.mark.parametrize("concept", ["nash", "mixed", "ks"])
def test_names_stay_text_in_the_report(concept, tmp_path, cli):
    name = "<script>$x^$\\_"
    players = [
        {"name": name, "actions": 3, "variables": {f"_{name}": {"min": 1, "max": 9, "log": True}}},
        {"name": "b", "actions": 3, "variables": {"k": {"choices": [name, "b", "c"]}}},
    ]
    source = "def costs(x):\n    assert x[0] < 9, '<script>'\n    return [x[0], len(x[1])]\n"
    (tmp_path / "model.py").write_text(source)
    study = write_study(
        tmp_path, {"python": "model.py:costs"}, players=players, equilibrium=concept
    )
    assert name in cli("solve", study, "--out", tmp_path / "o")
    page = (tmp_path / "o/report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert page.count("data:image/png") >= 2 and "http" not in page.split("base64")[0]
    (tmp_path / "model.py").write_text(source.replace("< 9", "< 99"))  # an export needs every cost
    cli("solve", study, "--out", tmp_path / "p")
    cli("export", study, "--out", tmp_path / "p")
    assert (tmp_path / "p/game.nfg").read_text().startswith("NFG 1 R")
