"""Running independent calls on the local cores or on a Dask cluster."""

import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack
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
            self.count = max(sum(client.nthreads().values()), self.count)
        return self

    def map(
        self, function: Callable[[T], R], items: Iterable[T], ordered: bool = False
    ) -> Iterator[tuple[T, R]]:
        """Yield each item with its result. Items are drawn only as workers are ready for them."""
        running: dict[Future[R], T] = {}
        for item in items:
            if (
                self.executor is None
                and self.count > 1
                and time.monotonic() > self.started + PROCESSES_PAY_AFTER
            ):
                self._start_processes()
            if self.executor is None:
                yield item, function(item)
                continue
            running[self.executor.submit(function, item)] = item
            yield from self._collect(running, ordered, busy=3 * self.count, held=64 * self.count)
        yield from self._collect(running, ordered, busy=1, held=1)

    def _collect(
        self, running: dict[Future[R], T], ordered: bool, busy: int, held: int
    ) -> Iterator[tuple[T, R]]:
        """Yield what is ready, until fewer than `busy` calls run and fewer than `held` are kept."""
        while True:
            for future in list(running):
                if future.done():
                    yield running.pop(future), _result(future)
                elif ordered:
                    break
            unfinished = [future for future in running if not future.done()]
            if len(unfinished) < busy and len(running) < held:
                return
            wait(unfinished, return_when=FIRST_COMPLETED)

    def _start_processes(self) -> None:
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(self.count, timeout=10, initializer=_leave_interrupts_to_the_parent)
        self.callback(pool.shutdown, kill_workers=True)
        self.executor = pool


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _result(future: Future[R]) -> R:
    try:
        return future.result()
    except (BrokenExecutor, CancelledError):
        raise ConnectionError(
            "the workers were lost; with --output, run the same command to resume"
        ) from None
