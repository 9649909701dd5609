"""Running independent calls on the local cores or on a Dask cluster."""

import os
import signal
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from threading import Thread
from typing import Self, TypeVar

from kvisits.budget import cores
from kvisits.errors import InputError, require
from kvisits.values import whole_number

T = TypeVar("T")
R = TypeVar("R")

PROCESSES_PAY_AFTER = 0.3  # seconds
CONNECT_TIMEOUT = 10


class Workers(ExitStack):
    """Local processes, started once a job lasts long enough to need them, or a Dask cluster's workers."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        self.count = cores() if count is None else whole_number(count, "the number of workers", most=1024)
        self.scheduler = scheduler
        self.executor: Executor | None = None
        self.started = time.monotonic()

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            distributed = require("distributed", "cluster")
            try:
                client = distributed.Client(self.scheduler, timeout=CONNECT_TIMEOUT, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {self.scheduler}: {error}") from None
            self.callback(client.close)
            self.executor = client.get_executor(pure=False, retries=3)
            if not (threads := sum(client.nthreads().values())):
                warnings.warn("the cluster has no workers yet: waiting for one", RuntimeWarning, stacklevel=2)
            self.count = max(threads, self.count)
        return self

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[tuple[T, R]]:
        """Yield each item with its result, in any order. Items are drawn as workers are ready for them."""
        running: dict[Future[R], T] = {}
        for item in items:
            if time.monotonic() > self.started + PROCESSES_PAY_AFTER:
                self.start()
            if self.executor is None:
                yield item, function(item)
                continue
            with _interrupts_held():
                running[self.executor.submit(function, item)] = item
            yield from _collect(running, most=3 * self.count - 1)
        yield from _collect(running, most=0)

    def start(self) -> None:
        """Start the local processes now, unless there is a cluster or only one worker."""
        if self.executor is None and self.count > 1:
            from loky import ProcessPoolExecutor

            if os.name == "posix":
                resource_tracker.ensure_running()  # left to a submission, it would let interrupts through
            pool = ProcessPoolExecutor(self.count, timeout=10, initializer=_follow, initargs=(os.getpid(),))
            self.callback(pool.shutdown, kill_workers=True)
            self.executor = pool


def _collect(running: dict[Future[R], T], most: int) -> Iterator[tuple[T, R]]:
    """Yield what is ready, and wait until at most this many calls are left."""
    while done := wait(running, None if len(running) > most else 0, FIRST_COMPLETED).done:
        for future in done:
            yield running.pop(future), _result(future)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C. A process started meanwhile inherits this, and so is not interrupted as it loads."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if os.name == "posix" else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        Thread(target=watch, daemon=True).start()


def _result(future: Future[R]) -> R:
    try:
        return future.result()
    except (BrokenExecutor, CancelledError):
        raise ConnectionError(
            "the workers were lost; with --output, run the same command to resume"
        ) from None
