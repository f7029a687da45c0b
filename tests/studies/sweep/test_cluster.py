import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import simulator
from simulator.studies.sweep import cluster

distributed = pytest.importorskip("distributed")
# Runs one of Dask's programs, in which phevsim is missing or another version if the first argument says so.
PROGRAM = """
import runpy, sys
kind = sys.argv.pop(1)
if kind == "bare":
    sys.modules["simulator"] = None
elif kind == "other":
    from simulator.studies.sweep import digests
    digests.code_version = lambda: "0.0"
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


class Cluster:
    """A scheduler without phevsim, and workers in a folder of their own, all on loopback."""

    def __init__(self, start_python, wait_until, folder):
        self._start_python, self._wait_until, self._folder = start_python, wait_until, folder
        file = folder / "scheduler.json"
        self.scheduler = self._start("bare", "scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start_workers(self, *kinds):
        with distributed.Client(self.address, set_as_default=False) as client:
            options = (self.address, "--no-nanny", "--nthreads", "1", "--local-directory", str(self._folder))
            earlier = client.nthreads().keys()
            workers = [self._start(kind, "worker", *options) for kind in kinds]
            self._wait_until(lambda: len(client.nthreads().keys() - earlier) == len(kinds))
        return workers

    def _start(self, kind, program, *options):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return self._start_python(
            *("-c", PROGRAM, kind, f"distributed.cli.dask_{program}", *local, *options),
            cwd=self._folder,
            env=os.environ | {"NUMBA_NUM_THREADS": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


@pytest.fixture
def dask(start_python, wait_until, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 60)  # The machine may be busy.
    return Cluster(start_python, wait_until, tmp_path_factory.mktemp("cluster"))


def test_a_cluster_outlives_a_worker_and_a_sweep_outlives_the_cluster(
    dask, write_log, wait_until, saved_cases, figures, monkeypatch
):
    workers = dask.start_workers("whole", "whole")
    trip = write_log("trip.csv", seconds=1200)
    shared = {"cycle": trip, "controller": "cdcs", "overrides": {"soc.initial": 0.25}, "out": "out"}
    masses = {"vehicle.mass_kg": range(1400, 1420)}
    with ThreadPoolExecutor() as background:
        running = background.submit(simulator.sweep, vary=masses, scheduler=dask.address, **shared)
        wait_until(lambda: saved_cases() or running.done())
        trip.write_text("")  # No worker could read it now.
        workers[0].kill()
        assert saved_cases() < 20
        remote = running.result()
    write_log("trip.csv", seconds=1200)
    local = simulator.sweep(vary=masses, workers=1, **shared | {"out": None})
    assert [row["error"] for row in remote.summaries] == [None] * 20
    assert figures(remote.summaries) == figures(local.summaries)

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "code_version", lambda: "99.0")
        with pytest.raises(simulator.InputError, match=r"the worker has phevsim .* Install phevsim 99\.0"):
            simulator.sweep(vary=masses, scheduler=dask.address)

    with ThreadPoolExecutor() as background:
        running = background.submit(
            simulator.sweep, vary={"seed": range(999)}, scheduler=dask.address, **shared
        )
        wait_until(lambda: saved_cases() > 20 or running.done())
        dask.scheduler.kill()
        with pytest.raises(simulator.InputError, match="the scheduler has stopped answering"):
            running.result()
    assert simulator.sweep(vary=masses, **shared).reused == 20


def test_a_cluster_without_workers_or_without_phevsim_is_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "FIRST_WORKER_S", 0)
    with pytest.raises(simulator.InputError, match="the cluster has no workers"):
        simulator.sweep(vary={"seed": [0]}, scheduler=dask.address, out="out")
    dask.start_workers("bare")
    with pytest.raises(simulator.InputError, match="the worker cannot import phevsim"):
        simulator.sweep(vary={"seed": [0]}, scheduler=dask.address, out="out")
    assert not Path("out").exists()


@pytest.mark.parametrize("listening", [False, True])
def test_a_closed_or_silent_port_is_refused(monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        with pytest.raises(simulator.InputError, match="no Dask scheduler answers"):
            simulator.sweep(vary={"seed": [0]}, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(simulator.InputError, match=r"\[cluster\]"):
        simulator.sweep(vary={"seed": [0]}, scheduler="tcp://127.0.0.1:0")


def test_a_worker_without_our_code_gets_no_work_and_the_other_needs_no_file_of_the_users(dask):
    dask.start_workers("whole", "bare")
    Path("mine.py").write_text("def fast(now):\n    return now.speed_mps > 20, 0.0\n")
    with pytest.warns(UserWarning, match="gets no work"):
        sweep = simulator.sweep(
            cycle="us06", controller="mine.py:fast", vary={"seed": range(8)}, scheduler=dask.address
        )
    assert [(row["controller"], row["error"]) for row in sweep.summaries] == [("fast", None)] * 8


# A controller that keeps its worker busy for as long as the file `hold` exists.
WAITING = """
import os, time

def waiting(now):
    if now.time_s == 0:
        open({started!r}, "w").close()
        while os.path.exists({hold!r}):
            time.sleep(0.01)
    return True, 0.0
"""


def test_no_case_is_lost_to_a_late_worker_of_another_version_or_to_a_restart(
    dask, write_log, wait_until, tmp_path, monkeypatch, recwarn
):
    monkeypatch.setattr(cluster, "RECOUNT_S", 0)
    hold, started = tmp_path / "hold", tmp_path / "started"
    hold.touch()
    Path("mine.py").write_text(WAITING.format(hold=str(hold), started=str(started)))
    request = {"cycle": write_log("trip.csv"), "controller": "mine.py:waiting", "vary": {"seed": range(8)}}
    dask.start_workers("whole")
    with ThreadPoolExecutor() as background:
        running = background.submit(simulator.sweep, scheduler=dask.address, **request)
        try:
            wait_until(lambda: started.exists() or running.done())
            with distributed.Client(dask.address, set_as_default=False) as client:
                client.restart(wait_for_workers=False)
            dask.start_workers("other")
            dask.start_workers("whole")
        finally:
            hold.unlink()
        sweep = running.result()
    assert [row["error"] for row in sweep.summaries] == [None] * 8
    assert any("gets no work: the worker has phevsim 0.0" in str(each.message) for each in recwarn)
