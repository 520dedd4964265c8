import gc
import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["OMP_NUM_THREADS"] = "1"  # the tests already run side by side
gc.set_threshold(50_000)  # or each test would search all the libraries' objects for garbage
# glibc hands each large array's pages back to the system, which slows the searches on a grid.
# Once it has freed a block of nearly 32 MiB, it keeps smaller ones for reuse (see man mallopt).
bytes(32_000_000)
STARTUP = str(Path(__file__).resolve().parents[1] / ".ci/startup")  # for child processes
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [STARTUP, os.getenv("PYTHONPATH")]))
# A fallback would hide a crash. pyproject.toml forbids it here, and this line in child processes.
os.environ["PYTHONWARNINGS"] = "error:Numerical failure"
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # what has been imported lives until the end


@pytest.fixture(autouse=True)
def no_reports_from_python(request, monkeypatch):
    """One takes longer to draw than most of these runs. A test marked `report` has them."""
    if not request.node.get_closest_marker("report"):
        for module in ("solve", "session"):
            monkeypatch.setattr(f"nashbo.frontend.python.{module}.write_report_of", lambda *_: None)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process, and return what it printed. Its errors are raised.

    Only a test's first report is drawn, since that takes longer than the rest of a command.
    """
    from nashbo.frontend.cli.main import app
    from nashbo.frontend.report.page import write_report

    monkeypatch.setattr(sys, "path", list(sys.path))

    def write_once(*arguments):
        write_report(*arguments)
        monkeypatch.setattr("nashbo.frontend.report.page.write_report", lambda *_: None)

    monkeypatch.setattr("nashbo.frontend.report.page.write_report", write_once)

    def run(*arguments):
        app([str(argument) for argument in arguments], standalone_mode=False)
        return capsys.readouterr().out

    return run
