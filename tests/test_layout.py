import ast
import re
from graphlib import TopologicalSorter

import nashbo
from nashbo import experiments
from nashbo.base.lazy import by_path
from nashbo.problem.catalogue import CONCEPTS, METHODS
from nashbo.searches.search import Search
from support import ROOT

PACKAGE = ROOT / "src/nashbo"
# A folder may import from its own layer and from those after it.
LAYERS = [
    {"__init__", "__main__", "cli", "experiments"},
    {"interface"},
    {"report", "plots"},
    {"study"},
    {"running"},
    {"searches"},
    {"concepts"},
    {"evidence", "acquisition"},
    {"surrogate", "storage"},
    {"equilibria", "evaluators"},
    {"planning"},
    {"feasibility"},
    {"problem"},
    {"gp"},
    {"base", "oracle"},
]
MODULES = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_modules(path):
    for name in imports(path.read_text()):
        top, _, rest = name.partition(".")
        assert top not in ("simulators", "snakemake", "common"), path
        if top == "nashbo":
            yield rest if rest in MODULES else rest.rpartition(".")[0]


def test_imports_point_one_way_and_make_no_cycle():
    depth = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    graph = {name: set(imported_modules(path)) for name, path in MODULES.items()}
    for name, imported in graph.items():
        assert all(depth[o.split(".")[0]] >= depth[name.split(".")[0]] for o in imported), name
    for level in (1, 2, 3):  # folders, the folders in them, and modules
        groups = {}
        for name, imported in graph.items():
            own, *others = (tuple(n.split(".")[:level]) for n in (name, *imported))
            groups.setdefault(own, set()).update(set(others) - {own})
        TopologicalSorter(groups).prepare()


def test_only_the_public_names_and_users_code_are_imported_by_string():
    by_string = {name for name, path in MODULES.items() if "import_module" in path.read_text()}
    assert by_string == {"__init__", "base.lazy", "evaluators.named_function"}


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
    folders = "concepts", "evidence", "feasibility", "gp", "planning", "searches", "surrogate"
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
