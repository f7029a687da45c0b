"""Workers of a Dask cluster. They need phevsim, but none of the user's files; the scheduler needs neither."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from simulator.studies.sweep.digests import code_version
from simulator.studies.sweep.outcome import Outcome
from simulator.support.errors import InputError

CONNECT_S = 5
FIRST_WORKER_S = 5
REPLACEMENT_S = 60  # Once under way, a cluster that has lost every worker gets this long to find another.
ANSWER_S = 60
RECOUNT_S = 1
_RESUME = "then run the sweep again."
# These log tracebacks when the scheduler is lost, which we report in one line.
_LOGGERS = (logging.getLogger("distributed.client"), logging.getLogger("distributed.batched"))


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
        self._where = f"--scheduler {address}"
        try:
            with ThreadPoolExecutor(1) as thread:  # A notebook's own thread already has an event loop.
                thread.submit(asyncio.run, _greet(address)).result()
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except Exception as error:  # Another kind of server can answer with anything.
            raise InputError(
                f"{self._where}: no Dask scheduler answers ({str(error) or 'timed out'}). Give the address "
                "that `dask scheduler` prints, such as tcp://HOST:8786, and not its dashboard's."
            ) from None
        for logger in _LOGGERS:
            logger.addFilter(_has_no_traceback)
        self._executor = self._client.get_executor(pure=False)
        self._task = _task_for(code_version())
        try:
            self._count_threads(FIRST_WORKER_S)
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        """Follows the cluster as it grows and shrinks, and raises once it is gone."""
        if time.monotonic() - self._counted_s > RECOUNT_S or self._client.status != "running":
            self._count_threads(REPLACEMENT_S)
        return self._threads

    def submit(self, pickled_scenario: bytes) -> Future[Outcome]:
        self.slots()
        return self._executor.submit(self._task, pickled_scenario)

    def close(self) -> None:
        """The scheduler drops the cases of a client that leaves."""
        with suppress(OSError):
            self._client.close(timeout=CONNECT_S)
        for logger in _LOGGERS:
            logger.removeFilter(_has_no_traceback)

    def _check_workers(self) -> None:
        try:
            faults = self._client.run(self._task, None, callback_timeout=ANSWER_S)
        except Exception as error:
            raise InputError(
                f"{self._where}: the workers cannot run a task ({error!r}). Give them the Python and the "
                f"Dask of this machine, {_RESUME}"
            ) from None
        for worker, fault in faults.items():
            if fault:
                raise InputError(f"{self._where}: {worker}: {fault}")

    def _count_threads(self, patience_s: float) -> None:
        deadline_s = time.monotonic() + patience_s
        while not (threads := self._threads_now()):
            if time.monotonic() > deadline_s:
                raise InputError(
                    f"{self._where}: the cluster has no workers. Start some with `dask worker`, {_RESUME}"
                )
            time.sleep(0.2)
        self._threads, self._counted_s = threads, time.monotonic()

    def _threads_now(self) -> int:
        with suppress(OSError, RuntimeError, AttributeError):  # A closing client drops its `scheduler`.
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=ANSWER_S).values())
        raise InputError(f"{self._where}: the scheduler has stopped answering. Start it, {_RESUME}")


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


async def _greet(address: str) -> None:
    """Raises unless a scheduler is there. A `Client` would wait for ever on a port that stays silent."""
    from distributed import Security, rpc

    security = Security().get_connection_args("client")
    async with rpc(address, connection_args=security, timeout=CONNECT_S) as server:
        identity = await asyncio.wait_for(server.identity(), CONNECT_S)
    if identity["type"] != "Scheduler":
        raise ValueError(f"that is a {identity['type']}")


def _task_for(wanted: str) -> Callable[[bytes | None], Any]:
    """A nested function travels by value, so it runs even where phevsim is missing, and can say so."""

    def phevsim_case(pickled_scenario: bytes | None) -> object:
        cure = f"Install phevsim {wanted}, as on this machine, and restart the worker."
        try:
            from simulator.studies.sweep.digests import code_version
            from simulator.studies.sweep.outcome import outcome_of

            found = code_version()
        except ImportError as error:
            return f"the worker cannot import phevsim ({error}). {cure}"
        # Checked with each case, since workers may join at any time.
        if found != wanted:
            return f"the worker has phevsim {found}. {cure}"
        return pickled_scenario and outcome_of(pickled_scenario)

    return phevsim_case
