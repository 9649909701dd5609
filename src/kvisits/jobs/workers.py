"""Running independent calls on the local cores or on a Dask cluster.

A worker's death fails calls that had no part in it. So each failed call is split as finely as it can be and
run again with nothing beside it, and only one that kills its worker even then takes the blame.

With one local worker, the calls run in this process and have no such protection. Otherwise up to three calls
are in flight for each worker. A cluster's threads are counted when the job starts, so a caller who expects
more must give their number. After Ctrl-C, a cluster's workers finish the calls that they are on.
"""

import os
import signal
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from threading import Thread
from typing import Self, TypeVar

from kvisits.engine.budget import cores
from kvisits.jobs.cluster import Cluster, lost
from kvisits.values import whole_number

T = TypeVar("T")
R = TypeVar("R")

PROCESSES_PAY_AFTER = 0.3  # seconds
LOCAL_TRIES = 2  # of a call that runs alone; Dask makes several of its own


class Workers(ExitStack):
    """Local processes, started once a job lasts long enough to need them, or a Dask cluster's workers."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        self.count = cores() if count is None else whole_number(count, "the number of workers", most=1024)
        self.scheduler = scheduler
        self.cluster: Cluster | None = None
        self.executor: Executor | None = None
        self.started = time.monotonic()

    def __enter__(self) -> Self:
        if self.scheduler is not None:
            self.executor = self.cluster = self.enter_context(Cluster(self.scheduler))
            self.count = max(self.cluster.threads, self.count)
        return self

    def map(
        self,
        function: Callable[[T], R],
        items: Iterable[T],
        split: Callable[[T], Iterable[T]] = lambda item: [item],
        fatal: Callable[[T], R] | None = None,
    ) -> Iterator[tuple[T, R]]:
        """Yield each item with its result, in any order. Items are drawn as workers are ready for them.

        An item whose worker died is replaced by the pieces that `split` gives. `fatal` gives the result of a
        piece that keeps killing workers; without it, such a piece raises ConnectionError.
        """
        running: dict[Future[R], T] = {}

        def collect(most: int) -> Iterator[tuple[T, R]]:
            """Yield what is ready, and wait until at most this many calls are left."""
            suspects: list[T] = []
            while done := self._done(running, block=len(running) > most):
                for future in done:
                    item = running.pop(future)
                    if self._killed(future):
                        suspects += split(item)
                        most = 0
                    else:
                        yield item, future.result()
            if suspects:
                self._recover(function)
            for item in suspects:
                yield item, self._alone(function, item, fatal)

        for item in items:
            if time.monotonic() > self.started + PROCESSES_PAY_AFTER:
                self.start()
            if self.executor is None:
                yield item, function(item)
                continue
            running[self._submit(function, item)] = item
            yield from collect(most=3 * self.count - 1)
        yield from collect(most=0)

    def start(self) -> None:
        """Start the local processes now, unless there is a cluster or only one worker."""
        if self.executor is None and self.count > 1:
            from loky import ProcessPoolExecutor

            if os.name == "posix":
                resource_tracker.ensure_running()  # left to a submission, it would let interrupts through
            pool = ProcessPoolExecutor(self.count, timeout=10, initializer=_follow, initargs=(os.getpid(),))
            self.callback(pool.shutdown, kill_workers=True)
            self.executor = pool

    def _submit(self, function: Callable[[T], R], item: T) -> Future[R]:
        assert self.executor is not None
        try:
            with _interrupts_held():
                return self.executor.submit(function, item)
        except BrokenExecutor as error:  # a process died since the last call
            failed: Future[R] = Future()
            failed.set_exception(error)
            return failed

    def _done(self, futures: Collection[Future[R]], block: bool) -> set[Future[R]]:
        if self.cluster is not None and block:
            return self.cluster.wait(futures)
        return wait(futures, None if block else 0, FIRST_COMPLETED).done

    def _killed(self, future: Future[R]) -> bool:
        """Wait for a call, and tell whether it ended with the death of a worker."""
        if not future.done():
            self._done([future], block=True)
        if self.cluster is not None:
            return self.cluster.killed(future)
        return isinstance(future.exception(), BrokenExecutor)

    def _alone(self, function: Callable[[T], R], item: T, fatal: Callable[[T], R] | None) -> R:
        for _ in range(LOCAL_TRIES if self.cluster is None else 1):
            if not self._killed(future := self._submit(function, item)):
                return future.result()
            self._recover(function)
        if fatal is None:
            raise lost("one part of the job keeps killing its workers, perhaps for lack of memory")
        return fatal(item)

    def _recover(self, function: Callable[[T], R]) -> None:
        """Have workers again, and make sure that they do not die of merely loading `function`."""
        if self.cluster is None and self.executor is not None:
            self.executor.shutdown()
            self.executor = None
            self.start()
        if self._killed(self._submit(callable, function)):
            raise lost("the workers die before they do any work")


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
