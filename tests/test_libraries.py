"""The libraries' awkward sides, and that nashbo leaves the user's process as it found it."""

import errno
import io
import os
import pickle
import platform
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import matplotlib
import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import nashbo
from nashbo import NashboError, plots
from nashbo.base.compiling import compiled
from nashbo.base.threads import serial_blas
from nashbo.experiments import figure
from nashbo.frontend.report.style import house_style, png_uri
from nashbo.run.storage.lock import FolderLock
from nashbo.simulator import dask
from support import bowl, box_game, wait_for


def doubled(x):
    return 2 * x


@pytest.fixture
def numba_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def with_a_hole(content):
    """Its machine code loses some bytes, and it can still be unpickled."""
    start = content.index(b"ELF") + 100
    return content[:start] + bytes(200) + content[start + 200 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:-20]),
        ("*.nbc", lambda content: content[:-20]),
        ("*.nbc", with_a_hole),
    ],
)
def test_a_damaged_numba_cache_is_replaced(files, damage, numba_cache):
    compiled()(doubled)(1)
    (file,) = numba_cache.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        function = compiled()(doubled)
        assert function(21) == 42
        assert function.stats.cache_hits.total() == hits


def test_a_failed_write_to_numbas_cache_neither_stops_a_run_nor_misleads_the_next(
    numba_cache, monkeypatch
):
    replace = os.replace

    def with_room_only_for_an_index(source, target):
        if target.endswith(".nbc"):
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        replace(source, target)

    compiled()(doubled)(1)
    next(numba_cache.rglob("*.nbi")).unlink()  # so the code for integers is taken for floats'
    monkeypatch.setattr(os, "replace", with_room_only_for_an_index)
    assert compiled()(doubled)(0.25) == 0.5
    assert compiled()(doubled)(0.25) == 0.5


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_folder_still_has_one_holder(code, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    (tmp_path / ".lock").touch()  # as a run that had flock leaves it
    monkeypatch.setattr("fcntl.flock", flock)
    lock = FolderLock(tmp_path)
    with pytest.raises(NashboError, match="Another nashbo"):
        FolderLock(tmp_path)
    lock.release()
    FolderLock(tmp_path).release()


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_on_a_terminal_a_simulator_prints_as_it_would_without_nashbo(monkeypatch):
    text = "reading [/data/mesh.dat] [bold]:smile: ... "
    out = Terminal()
    errors = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", errors)

    def costs(x):
        for stream in (sys.stdout, sys.stderr):
            print(text, end="", file=stream, flush=True)
            print("done", file=stream)
        if x[0] > 0.75:
            raise ValueError("no [/mesh]")
        return bowl(x)

    calls = nashbo.solve(costs, box_game(), budget=4, initial=4).evaluations
    assert (calls.status == "failed").tolist() == (calls.x00 > 0.75).tolist()
    assert out.getvalue() == f"{text}done\n" * 4
    assert errors.getvalue().count(f"{text}done\n") == 4
    assert "[/mesh]" in errors.getvalue()
    assert "4/4" in errors.getvalue()


USERS_SETTINGS = {
    "text.usetex": True,
    "font.sans-serif": ["DejaVu Serif"],
    "axes.facecolor": "black",
    "axes.unicode_minus": False,
    "lines.linewidth": 9,
    "xtick.major.size": 20,
}
USERS_FILE_SETTINGS = {"savefig.bbox": "tight", "savefig.transparent": True, "pdf.compression": 0}


def test_the_users_matplotlib_settings_change_no_figure_and_are_kept(tmp_path):
    result = nashbo.solve(bowl, box_game(), budget=6)
    output = SimpleNamespace(png=tmp_path / "figure.png", pdf=tmp_path / "figure.pdf")

    def pictures(file_settings):
        saved_by_user = io.BytesIO()
        pickle.loads(pickle.dumps(plots.slices(result))).savefig(saved_by_user, dpi=40)
        with matplotlib.rc_context(file_settings):
            in_report = png_uri(plots.slices(result))
            with figure(output, 1, (2, 2)) as (_, (axes,)):
                axes.plot([-1, 1], label="a line")
        return saved_by_user.getvalue(), in_report, output.png.read_bytes(), output.pdf.read_bytes()

    expected = pictures({})
    with matplotlib.rc_context(USERS_SETTINGS):
        assert pictures(USERS_FILE_SETTINGS) == expected
        assert {key: matplotlib.rcParams[key] for key in USERS_SETTINGS} == USERS_SETTINGS


def blas_threads():
    return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}


@pytest.mark.parametrize(
    ("hold", "setting", "held"),
    [(serial_blas, blas_threads, {1}), (house_style, lambda: matplotlib.rcParams["font.size"], 9)],
)
def test_a_setting_that_two_threads_hold_lasts_for_both_and_is_restored(hold, setting, held):
    second_is_in = threading.Event()
    first_is_out = threading.Event()

    def second():
        with hold():
            second_is_in.set()
            first_is_out.wait()
            return setting()

    with serial_blas():  # which loads every BLAS
        pass
    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = setting()
        with hold():
            seen = pool.submit(second)
            second_is_in.wait(0.2)  # its chance to overlap
        first_is_out.set()
        assert seen.result() == held
        assert setting() == before


def test_with_workers_the_search_leaves_the_simulator_its_blas_threads(monkeypatch):
    from nashbo.model.surrogate import Surrogate

    seen = []
    build = Surrogate.__init__

    def noting_threads(*arguments, **keywords):
        seen.append(blas_threads())
        build(*arguments, **keywords)

    monkeypatch.setattr(Surrogate, "__init__", noting_threads)
    with threadpool_limits(2):
        nashbo.solve(bowl, box_game(), budget=8, initial=4, workers=2)
    assert seen[0] == {2}


USE_EVERYTHING = """
import gc, logging, os, random, signal, sys, warnings
import matplotlib, numba, numpy as np, pandas, scipy.stats, threadpoolctl

def state():
    return {
        "warnings": (list(warnings.filters), warnings.formatwarning, warnings.showwarning),
        "gc": (gc.get_threshold(), gc.isenabled(), gc.get_freeze_count()),
        "environment": (dict(os.environ), os.getcwd(), list(sys.path)),
        "matplotlib": dict(dict.items(matplotlib.rcParams)),  # which chooses no backend
        "random": (random.getstate(), str(np.random.get_state())),
        "numpy": (np.geterr(), np.get_printoptions()),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "streams": (sys.stdout, sys.stderr, sys.stdout.errors),
        "blas": threadpoolctl.ThreadpoolController().select(user_api="blas").info(),
    }

before = state()
import nashbo
game = nashbo.Game([nashbo.Player(name, {name: nashbo.Real(0, 1)}, 5) for name in "ab"])
nashbo.solve(lambda x: x, game, budget=5, initial=4, surrogate="paper", out=sys.argv[1])
nashbo.load(sys.argv[1])
nashbo.verify(lambda x: x, game, [0, 0], budget=3, workers=2)
with nashbo.Session(game, budget=3) as session:
    session.ask()
print([key for key, value in state().items() if value != before[key]])
"""


def printed_by(code, *arguments):
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    words = [sys.executable, "-c", code, *arguments]
    return subprocess.check_output(words, text=True, env=environment).strip()


def test_the_users_process_is_left_as_it_was(tmp_path):
    assert printed_by(USE_EVERYTHING, tmp_path / "o") == "[]"


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's allocator")
def test_the_users_freed_arrays_go_back_to_the_system():
    code = """if True:
        import nashbo, numpy, psutil
        nashbo.Game
        before = psutil.Process().memory_info().rss
        arrays = [numpy.ones(2_500_000) for _ in range(5)]
        del arrays[:-1]
        print((psutil.Process().memory_info().rss - before) / arrays[0].nbytes)"""
    assert float(printed_by(code)) == pytest.approx(1, abs=0.5)


@pytest.fixture(scope="module")
def client():
    """Its scheduler blames every task of a worker at that worker's first death."""
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
    settings |= {"threads_per_worker": 2, "resources": {"licence": 2}}
    settings |= {"scheduler_kwargs": {"allowed_failures": 0}}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        yield client


def test_a_dask_workers_death_counts_only_against_the_call_that_caused_it(client, tmp_path):
    """Of four calls on one worker, the first crashes beside the second, while two wait."""

    def costs(x):
        with (tmp_path / "starts").open("a") as file:
            file.write(f"{x[0]}\n")
        wait_for(lambda: len((tmp_path / "starts").read_text().split()) > 1)
        starts = [float(line) for line in (tmp_path / "starts").read_text().split()]
        if x[0] == starts[0]:
            os._exit(1)
        if len(starts) == 2:
            threading.Event().wait()
        return x

    pool = client.get_executor(resources={"licence": 1})
    calls = nashbo.solve(costs, box_game(), budget=4, initial=4, batch=4, executor=pool).evaluations
    starts = np.loadtxt(tmp_path / "starts").tolist()
    assert calls.x00[calls.status == "failed"].tolist() == starts[:1]
    assert sorted(starts) == sorted([*calls.x00, *starts[:2]])


def test_a_call_that_dask_runs_again_after_it_ended_keeps_its_outcome(client):
    outcomes = iter(["the first outcome", "another"])
    job = SimpleNamespace(receipt=None)
    for _ in range(2):
        outcome = dask._call_once(lambda job: next(outcomes), job, "a call", "no stop")
        assert outcome == "the first outcome"


def test_workers_that_die_before_any_call_starts_stop_the_run(client, monkeypatch):
    from distributed import KilledWorker

    def give_up():
        raise KilledWorker("a task", SimpleNamespace(address="a worker"), 3)

    pool = client.get_executor()
    with ThreadPoolExecutor(1) as threads:
        monkeypatch.setattr(pool, "submit", lambda *_, **__: threads.submit(give_up))
        with pytest.raises(NashboError, match="keep dying"):
            nashbo.solve(bowl, box_game(), budget=2, executor=pool)
