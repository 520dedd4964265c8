import ast

from support import ROOT

# A module may import from its own layer and from those after it.
LAYERS = [
    {"__init__", "__main__", "cli"},
    {"report", "plots"},
    {"study"},
    {"loop", "session", "telling", "run", "result", "ledger", "identity", "imports", "columns"},
    {"searches", "evaluators", "journal"},
    {"acquisition"},
    {"surrogate", "equilibria"},
    {"game", "history", "estimate", "options"},
    {"arrays", "errors", "files", "limits", "number_text", "threads", "timing"},
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    depth = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    package = ROOT / "src/nashbo"
    for path in package.rglob("*.py"):
        own = depth[path.relative_to(package).parts[0].removesuffix(".py")]
        for top, part, *_ in (f"{name}.".split(".") for name in imports(path)):
            assert top not in ("simulators", "snakemake"), path
            assert top != "nashbo" or depth[part] >= own, (path, part)


def test_no_simulator_imports_the_solver():
    for path in (ROOT / "simulators").rglob("*.py"):
        assert not [name for name in imports(path) if name.startswith("nashbo")]
