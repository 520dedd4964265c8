import ast
import re
from graphlib import TopologicalSorter
from importlib import import_module
from itertools import chain

import pytest

import nashbo
from nashbo import experiments
from nashbo.base.lazy import by_path
from nashbo.game.catalogue import CONCEPTS, METHODS
from nashbo.solver.searches.search import Search
from support import ROOT

PACKAGE = ROOT / "src/nashbo"
# A folder may import from its own layer and from those after it.
LAYERS = [
    {"__init__", "__main__", "experiments", "plots"},
    {"frontend"},
    {"run"},
    {"solver"},
    {"model"},
    {"simulator"},
    {"game"},
    {"base", "oracle"},
]
MODULES = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}
# The one exception, which must stay lazy: a notebook asks a Result itself for its HTML.
UPWARD = {("run.result", "frontend.report.display")}
LOADERS = {"base.lazy", "simulator.named_function"}  # of what a caller or a user names
CATALOGUE = {
    "search": [method.search for method in METHODS.values()],
    "solver": [concept.solver for concept in CONCEPTS.values()],
    "grid_search": [concept.grid_search for concept in CONCEPTS.values() if concept.grid_search],
}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_module(name):
    return name in MODULES or f"{name}.__init__" in MODULES


def strings_in(tree):
    nodes = ast.walk(tree)
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def loaded_by(call, package):
    """The modules that a call of a loader may import. It must be possible to tell which."""
    loader = ast.unparse(call.func).rpartition(".")[2]
    if loader == "public_name":
        assert [ast.unparse(call.args[k]) for k in (0, 2)] == ["__name__", "_MODULES"]
        return [f"{package}.{module}" for module in import_module(package)._MODULES]
    if loader not in ("by_path", "import_module", "__import__", "resolve_name", "run_module"):
        return []
    argument = call.args[0]
    paths = [argument.value] if isinstance(argument, ast.Constant) else []
    if loader == "by_path":
        fields = [node.attr for node in ast.walk(argument) if isinstance(node, ast.Attribute)]
        paths += [path for field in fields for path in CATALOGUE.get(field, [])]
    assert paths, f"cannot tell what {ast.unparse(call)} imports"
    assert not any(path.startswith(".") for path in paths)
    return ["nashbo." * (loader == "by_path") + path.partition(":")[0] for path in paths]


def imports_by_string(name, source):
    """What it gives to a loader, and each module that it names, as for `python -m`. A path in the
    catalogue counts against the modules that load it."""
    tree, package = ast.parse(source), f"nashbo.{name}".rpartition(".")[0]
    if name not in LOADERS:
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            yield from loaded_by(call, package)
    catalogued = [*chain(*CATALOGUE.values())] if name == "game.catalogue" else []
    for text in strings_in(tree):
        module, colon, attribute = text.removeprefix("nashbo.").partition(":")
        is_path = text.startswith("nashbo.") or (colon and attribute.isidentifier())
        if is_path and is_module(module) and text not in catalogued:
            yield f"nashbo.{module}"


def imported_modules(name, source):
    for imported in (*imports(source), *imports_by_string(name, source)):
        top, _, rest = imported.partition(".")
        assert top not in ("simulators", "snakemake", "common"), name
        if top == "nashbo":
            yield rest if is_module(rest) else rest.rpartition(".")[0]


@pytest.mark.parametrize(
    ("source", "module"),
    [
        ("importlib.import_module('nashbo.frontend.report.page')", "frontend.report.page"),
        ("__import__('nashbo.frontend.report.page')", "frontend.report.page"),
        ("lazy.by_path('frontend.report.page:write_report')", "frontend.report.page"),
        ("by_path(plan.concept.solver)", "solver.concepts.nash"),
        ("by_path(a.grid_search or METHODS[b].search)", "solver.searches.grid.pe"),
        ("public_name(__name__, name, _MODULES)", "experiments.job"),
        ("WRITERS = {'html': 'frontend.report.page:write_report'}", "frontend.report.page"),
        ("words = [python, '-m', 'nashbo.simulator.worker']", "simulator.worker"),
    ],
)
def test_an_import_by_string_is_seen(source, module):
    assert module in imported_modules("experiments.new", source)


@pytest.mark.parametrize(
    "source", ["by_path(path)", "import_module(f'nashbo.{name}')", "import_module('simulators.p1')"]
)
def test_an_import_by_string_that_is_unclear_or_forbidden_is_refused(source):
    with pytest.raises(AssertionError):
        list(imported_modules("experiments.new", source))


def test_imports_point_one_way_and_make_no_cycle():
    depth = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    graph = {name: set(imported_modules(name, path.read_text())) for name, path in MODULES.items()}
    upward = {
        (name, other)
        for name, imported in graph.items()
        for other in imported
        if depth[other.split(".")[0]] < depth[name.split(".")[0]]
    }
    assert upward == UPWARD
    for name in (name for name in graph if name.startswith(("solver", "model"))):
        assert not [other for other in graph[name] if other.startswith("simulator")], name
    for name, imported in graph.items():
        if name.startswith("oracle"):
            assert all(other.startswith("oracle") for other in imported), name
        elif not name.startswith("experiments"):
            assert not [other for other in imported if other.startswith("oracle")], name
    for name, other in UPWARD:
        assert not [n for n in imports(MODULES[name].read_text()) if other in n]
        graph[name].remove(other)
    for level in (1, 2, 3):  # folders, the folders in them, and modules
        groups = {}
        for name, imported in graph.items():
            own, *others = (tuple(n.split(".")[:level]) for n in (name, *imported))
            groups.setdefault(own, set()).update(set(others) - {own})
        TopologicalSorter(groups).prepare()


def test_the_solver_sees_the_model_only_through_its_interface():
    interface = {
        "quantity": {"Quantity", "Contrasts", "Candidates", "Stencil", "NEAR"},
        "surrogate": {"Surrogate"},
        "learnt": {"LearntBoundary"},
        "tables": {"Tables"},
        "student": {"Student", "ErrorLaws"},
        "fitter": {"SurrogateFitter", "extra_output"},
        "zooming": {"Zooming"},
        "cost_formulas": {"weighted_total"},
    }
    allowed = {f"nashbo.model.{module}.{n}" for module, names in interface.items() for n in names}
    inner = {"posterior", "prior", "kernel", "matern", "knee", "data", "all_rows"}
    for name, path in MODULES.items():
        if name.startswith(("solver", "frontend.report")):
            imported = {n for n in imports(path.read_text()) if n.startswith("nashbo.model")}
            assert imported <= allowed, name
            nodes = ast.walk(ast.parse(path.read_text()))
            assert not inner & {n.attr for n in nodes if isinstance(n, ast.Attribute)}, name


def test_there_are_at_most_nine_folders():
    assert len({name.partition(".")[0] for name in MODULES if "." in name}) <= 9


def test_only_the_public_names_and_users_code_are_imported_by_string():
    by_string = {name for name, path in MODULES.items() if "import_module" in path.read_text()}
    assert by_string == {"__init__", *LOADERS}


def test_only_public_modules_lie_loose_and_each_folder_states_its_job():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "plots"}
    for path in MODULES.values():
        assert ast.get_docstring(ast.parse((path.parent / "__init__.py").read_text()))


def test_every_method_has_a_search():
    for concept in CONCEPTS.values():
        assert callable(by_path(concept.solver))
        for path in filter(
            None, [concept.grid_search, *(METHODS[m].search for m in concept.methods)]
        ):
            assert issubclass(by_path(path), Search)


def test_every_class_of_the_solver_says_what_it_is():
    folders = "game.feasibility", "game.plan", "model", "solver"
    trees = [
        ast.parse(path.read_text()) for name, path in MODULES.items() if name.startswith(folders)
    ]
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    assert [node.name for node in classes if not ast.get_docstring(node)] == []


def test_no_simulator_imports_the_solver():
    for path in (ROOT / "simulators").rglob("*.py"):
        assert not [name for name in imports(path.read_text()) if name.startswith("nashbo")]


def test_the_workflow_imports_only_documented_names():
    documented = {"nashbo"}
    for module, page in ((nashbo, "python.md"), (experiments, "experiments.md")):
        for name in module.__all__:
            assert re.search(rf"`{name}\b", (ROOT / "docs" / page).read_text()), name
            assert getattr(module, name)
            documented.add(f"{module.__name__}.{name}")
    sources = [path.read_text() for path in ROOT.glob("workflow/**/*.py")]
    for path in [ROOT / "Snakefile", *ROOT.glob("workflow/**/*.smk")]:
        sources += re.findall(r"^\s*((?:from|import) nashbo.*)", path.read_text(), re.MULTILINE)
    used = {name for text in sources for name in imports(text) if name.startswith("nashbo")}
    used |= {name for text in sources for name in re.findall(r"\bnashbo\.\w+(?=[.(])", text)}
    assert "nashbo.experiments.load_config" in used
    assert used <= documented
