"""Where a sweep's runs go: to processes on this machine, or to a Dask scheduler."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from emtsim.studies.worker import Batch, Outcome, SweepJob, work
from emtsim.support.errors import InputError
from emtsim.support.messages import note

_DEATHS = 3
_CONNECTING = 10
"""Seconds to wait for a scheduler."""
_MOST_ON_WINDOWS = 61
_UNGUARDED = (
    "the workers cannot start. In a script, put the sweep under "
    "if __name__ == '__main__':, or give workers=1."
)
_adopted: list[SweepJob] = []


class Pool(NamedTuple):
    submit: Callable[[Batch], "Future[list[Outcome]]"]
    workers: Callable[[], int]
    deaths: type[BaseException]
    """What a batch raises if its worker died."""


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def leave_if_starting() -> None:
    """End a new worker whose import of an unguarded script has come to its sweep.

    The parent then says what is wrong, once.
    """
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)


def _start(job: SweepJob, parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
    _adopted.append(job)


def _work_locally(batch: Batch) -> list[Outcome]:
    return work(_adopted[0], batch)


@contextmanager
def local_pool(job: SweepJob, workers: int) -> Iterator[Pool]:
    """On Linux the workers are forked, so the netlist is parsed and the solver loaded."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    executor = ProcessPoolExecutor(workers, context, _start, (job, os.getpid()))

    def submit(batch: Batch) -> "Future[list[Outcome]]":
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Idle threads.
            return executor.submit(_work_locally, batch)

    try:
        if context.get_start_method() == "spawn":
            (probe := context.Process()).start()  # type: ignore[attr-defined]
            probe.join()
            if probe.exitcode:
                raise InputError(_UNGUARDED)
        yield Pool(submit, lambda: workers, BrokenProcessPool)
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        executor.shutdown(cancel_futures=True)


@contextmanager
def dask_pool(job: SweepJob, address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs Dask. Install emtsim with its extra: .[cluster]"
        ) from None
    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}. Check it.") from None
    with (
        _unlogged("distributed"),
        _unlogged("distributed.client"),
        client,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            if not client.nthreads():
                note("the scheduler has no workers yet; waiting for one.")
            # As a task, the job stays with the scheduler, which can give it to any worker again.
            shared = client.submit(_same, job, pure=False)
            executor = client.get_executor(pure=False)
            yield Pool(
                lambda batch: executor.submit(work, shared, tuple(batch)),
                lambda: sum(client.nthreads().values()) or 1,
                KilledWorker,
            )
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise InputError(
                f"the Dask scheduler at {address} was lost. Start it again: "
                "a sweep with an output file resumes."
            ) from None


@contextmanager
def _unlogged(package: str) -> Iterator[None]:
    """Hold back the tracebacks that a library logs beside the error that it raises."""
    logger = logging.getLogger(package)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _same(job: SweepJob) -> SweepJob:
    return job


def distribute(
    opened: Callable[[], AbstractContextManager[Pool]], batches: Sequence[Batch]
) -> Iterator[list[Outcome]]:
    """Yield the outcomes as they come. After a worker's death, what was under way is done again.

    Those runs then go one at a time, so that one that kills its worker is known, and only it fails.
    """
    waiting, suspects = deque(batches), deque[tuple[Batch, int]]()
    while waiting or suspects:
        running: dict[Future[list[Outcome]], tuple[Batch, int]] = {}
        with opened() as pool:
            try:
                while waiting or suspects or running:
                    if suspects and not running:
                        running[pool.submit(suspects[0][0])] = suspects[0]
                        suspects.popleft()
                    room = (
                        0 if suspects or any(x for _, x in running.values()) else 2 * pool.workers()
                    )
                    while waiting and len(running) < room:
                        running[pool.submit(waiting[0])] = waiting[0], 0
                        waiting.popleft()
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        yield future.result()
                        del running[future]
            except pool.deaths:
                note("a worker died. Its runs are made again.")
        for batch, deaths in running.values():
            if deaths < _DEATHS:
                suspects += [([run], deaths + 1) for run in batch]
            else:
                yield [
                    Outcome(
                        batch[0][0], {}, "it killed its worker, perhaps for lack of memory.", ()
                    )
                ]
