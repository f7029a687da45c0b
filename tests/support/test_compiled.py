import gc
import importlib
import os
import pickle
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

from simulator.convex.paper_problems import paper_problem
from simulator.convex.solving import solve
from simulator.support import compiled
from simulator.support.compiled import clock_s, entry_point, portable, second_core, waiting

LEAN = numba.version_info.short in compiled.LEAN_NUMBA_VERSIONS
lean_only = pytest.mark.skipif(not LEAN, reason="this version of numba takes the portable path")

SOURCES = {
    "toy_constants": "GAIN = 2.0\n",
    "toy_shapes": "from collections import namedtuple\nPair = namedtuple('Pair', 'left right')\n",
    "toy_inner": """
import toy_constants
from simulator.support.compiled import kernel

@kernel
def amplify(value):
    if value < 0:
        raise ValueError("negative", value)
    return toy_constants.GAIN * value
""",
    "toy_outer": """
from simulator.support.compiled import kernel
from toy_inner import amplify

@kernel
def left_amplified(pair):
    return amplify(pair.left)
""",
}


@pytest.fixture(params=["lean", "portable"] if LEAN else ["portable"])
def toy(request, tmp_path, monkeypatch):
    """Imports a few small modules afresh, as a new run would, after any edits given as keywords."""
    if request.param == "portable":
        monkeypatch.setattr(compiled, "make_kernel", portable.make_kernel)
        monkeypatch.setattr(portable, "PACKAGE", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(waiting, "_announced", set())
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)

    def forget():
        portable.package_digest.cache_clear()
        for name in SOURCES:
            sys.modules.pop(name, None)

    def load(**edits):
        for name, (old, new) in edits.items():
            (tmp_path / f"{name}.py").write_text(SOURCES[name].replace(old, new))
        forget()
        pair = importlib.import_module("toy_shapes").Pair(left=3.0, right=5.0)
        return importlib.import_module("toy_outer").left_amplified, pair

    yield load
    forget()


def test_a_later_run_reads_the_cache_and_says_nothing(toy, capsys):
    kernel, pair = toy()
    assert kernel(pair) == 6.0
    assert "Later runs skip this" in capsys.readouterr().err
    waiting._announced.clear()
    kernel, pair = toy()
    assert (kernel(pair), len(kernel.stats.cache_hits), capsys.readouterr().err) == (6.0, 1, "")


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"toy_constants": ("2.0", "4.0")}, 12.0),
        ({"toy_inner": ("GAIN * value", "GAIN + value")}, 5.0),
        ({"toy_shapes": ("left right", "right left")}, 6.0),
    ],
)
def test_a_change_in_another_module_renews_the_cache(toy, edit, expected):
    kernel, pair = toy()
    kernel(pair)
    kernel, pair = toy(**edit)
    assert (kernel(pair), len(kernel.stats.cache_hits)) == (expected, 0)


@lean_only
@pytest.mark.parametrize("toy", ["lean"], indirect=True)
def test_a_damaged_cache_is_made_again(toy):
    kernel, pair = toy()
    kernel(pair)
    for name in os.listdir(kernel.stats.cache_path):
        open(os.path.join(kernel.stats.cache_path, name), "w").close()
    for hits in (0, 1):
        kernel, pair = toy()
        assert (kernel(pair), len(kernel.stats.cache_hits)) == (6.0, hits)


def test_with_nowhere_to_cache_the_notice_says_what_to_set(toy, monkeypatch, capsys):
    monkeypatch.setattr(numba.core.caching.CompileResultCacheImpl, "_locator_classes", [])
    kernel, pair = toy()
    assert kernel(pair) == 6.0
    notice = capsys.readouterr().err
    assert "NUMBA_CACHE_DIR" in notice
    assert "Later runs skip" not in notice


def test_long_compiling_keeps_showing_that_it_goes_on(toy, monkeypatch, capsys):
    monkeypatch.setattr(waiting, "REMINDER_S", 0.0)
    kernel, pair = toy()
    kernel(pair)
    assert "Still compiling" in capsys.readouterr().err


SHARE = """
from simulator.support.compiled import kernel

@kernel
def halve(value):
    return value / 2

def rehearse(text):
    halve(float(text))
"""


@lean_only
@pytest.mark.parametrize("toy", ["lean"], indirect=True)
@pytest.mark.parametrize(("package", "text", "hits"), [("toy_works", "1", 1), ("toy_fails", "one", 0)])
def test_a_second_process_compiles_its_share_or_is_not_missed(
    toy, tmp_path, monkeypatch, package, text, hits
):
    monkeypatch.setattr(second_core, "_has_a_core_to_spare", lambda: True)
    (tmp_path / package).mkdir()
    (tmp_path / package / "share.py").write_text(SHARE)
    kernel, pair = toy()
    share = importlib.import_module(f"{package}.share")
    with second_core.sharing(package, share.rehearse, text):
        assert (kernel(pair), share.halve(3.0)) == (6.0, 1.5)
    assert len(share.halve.stats.cache_hits) == hits


def test_an_error_in_a_callee_reaches_python_with_its_value(toy):
    for _ in ("compiled", "cached"):
        kernel, pair = toy()
        with pytest.raises(ValueError, match=r"negative.*-1"):
            kernel(pair._replace(left=-1.0))


def test_an_entry_point_and_a_pickled_kernel_give_the_same(toy):
    kernel, pair = toy()
    assert entry_point(kernel, pair)(pair._replace(left=4.0)) == 8.0
    assert pickle.loads(pickle.dumps(kernel)) is kernel


def test_the_clock_stops_for_our_compiling_alone(toy, capsys):
    kernel, pair = toy()
    behind_s = time.perf_counter() - clock_s()
    assert numba.njit(lambda value: value + 1)(1) == 2
    assert time.perf_counter() - clock_s() == pytest.approx(behind_s, abs=5e-3)
    assert capsys.readouterr().err == ""
    kernel(pair)
    assert time.perf_counter() - clock_s() > behind_s + 1e-2
    assert gc.isenabled()


def test_a_users_jitclass_works_after_ours_and_can_call_ours(toy):
    kernel, pair = toy()
    assert solve(paper_problem(5, 0)).status == "optimal"

    @numba.experimental.jitclass([("total", numba.float64)])
    class Counter:
        def __init__(self):
            self.total = 0.0

        def add(self, pair):
            self.total += kernel(pair)

    counter = Counter()
    counter.add(pair)
    assert counter.total == 6.0


@lean_only
def test_cached_kernels_load_without_numbas_compiler():
    expected_j = solve(paper_problem(20, 0)).cost_j
    code = (
        "import sys, simulator; from simulator.convex.paper_problems import paper_problem;"
        "print(simulator.solve(paper_problem(20, 0)).cost_j, 'numba.np.arraymath' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    cost_j, imported = done.stdout.split()
    assert (np.float64(cost_j), imported) == (expected_j, "False")
